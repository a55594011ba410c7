"""An FTP and an SFTP server on the loopback address, for one folder and password. It prints their ports."""

import asyncio
import logging
import sys
import threading
from functools import partial

import asyncssh
from pyftpdlib.authorizers import DummyAuthorizer
from pyftpdlib.handlers import FTPHandler
from pyftpdlib.servers import FTPServer

FOLDER, PASSWORD = sys.argv[1:]


class Ftp(FTPHandler):
    authorizer, auth_failed_timeout = DummyAuthorizer(), 0.001

    def process_command(self, command, *arguments, **options):
        path = str(arguments[0]) if arguments else ""
        if "busy" in path:
            self.respond("450 Try again later.")
        elif "private" in path and command in ("SIZE", "RETR", "CWD"):
            self.respond("550 Not enough privileges.")
        else:
            super().process_command(command, *arguments, **options)


class Ssh(asyncssh.SSHServer):
    def password_auth_supported(self):
        return True

    def validate_password(self, username, password):
        return (username, password) == ("ana", PASSWORD)


async def serve():
    logging.basicConfig(level=logging.CRITICAL)
    Ftp.authorizer.add_user("ana", PASSWORD, FOLDER, perm="elradfmw")
    ftp = FTPServer(("127.0.0.1", 0), Ftp)
    threading.Thread(target=ftp.serve_forever, kwargs={"handle_exit": False}, daemon=True).start()
    sftp = await asyncssh.listen(
        "127.0.0.1",
        0,
        server_factory=Ssh,
        server_host_keys=[asyncssh.generate_private_key("ssh-ed25519")],
        sftp_factory=partial(asyncssh.SFTPServer, chroot=FOLDER.encode()),
    )
    print(ftp.address[1], sftp.get_port(), flush=True)
    await asyncio.to_thread(sys.stdin.read)


if __name__ == "__main__":
    asyncio.run(serve())

"""SFTP and FTP servers as file systems that a store can rely on.

fsspec's drivers make the connection. They are not used beyond that, since they cannot be shared between
threads, write a file in place, and take a failed FTP request for a missing file.
"""

import ftplib
import io
import os
import stat
import threading
import uuid
from collections.abc import Callable, Mapping
from contextlib import suppress
from posixpath import basename, dirname, join
from typing import Any, TypeVar
from urllib.parse import unquote, urlsplit

import fsspec

Answer = TypeVar("Answer")

TIMEOUT_SECONDS = 300.0  # for an answer, so that a dead link does not hang a scan

_servers: dict[tuple[int, str, str], "Server"] = {}


def server_at(origin: str, options: Mapping[str, Any]) -> "Server":
    """Return this process's one connection to a server, since a server may allow only a few."""
    kind = _Ftp if origin.lower().startswith("ftp:") else _Sftp
    key = (os.getpid(), origin, repr(sorted(options.items())))
    return _servers.get(key) or _servers.setdefault(key, kind(origin, dict(options)))


class Server(fsspec.AbstractFileSystem):
    """The requests that a store makes. A subclass says how its protocol asks for each."""

    cachable = False
    root_marker = "/"

    def __init__(self, origin: str, options: dict[str, Any]) -> None:
        super().__init__()
        address = urlsplit(origin)
        login = {"username": address.username, "password": address.password}
        given = {"host": address.hostname, "port": address.port}
        given |= {key: unquote(text) for key, text in login.items() if text}
        self._scheme, self._options = address.scheme, {**options, **{k: v for k, v in given.items() if v}}
        self._turn = threading.RLock()
        self._connection: Any = None

    def _ask(self, request: Callable[[Any], Answer]) -> Answer:
        """Make a request. A server drops a link that lay idle, so after a failure try a new link once."""
        with self._turn:
            if self._connection is not None:
                try:
                    return self._ask_once(request)
                except Exception:
                    if self._connection is not None:  # the server has answered
                        raise
            self._connection = self._connected()
            return self._ask_once(request)

    def _ask_once(self, request: Callable[[Any], Answer]) -> Answer:
        try:
            return request(self._connection.ftp)
        except (FileNotFoundError, PermissionError):
            raise
        except BaseException:  # a reply may be on its way, and would pass for that to the next request
            connection, self._connection = self._connection, None
            with suppress(Exception):
                getattr(connection, "client", connection.ftp).close()
            raise

    def _connected(self) -> Any:
        return fsspec.filesystem(self._scheme, skip_instance_cache=True, **self._options)

    def info(self, path: str, **_: Any) -> dict[str, Any]:
        return self._ask(lambda client: self._info(client, path))

    def ls(self, path: str, detail: bool = True, **_: Any) -> list[Any]:
        if (found := self.info(path))["type"] != "directory":
            return [found if detail else path]
        paths = [join(path, name) for name in self._ask(lambda client: self._names(client, path))]
        return list(map(self.info, paths)) if detail else paths

    def find(self, path: str, **_: Any) -> dict[str, Any]:
        found = {each["name"]: each for each in self.ls(path)}
        for folder in [name for name, each in found.items() if each["type"] == "directory"]:
            del found[folder]
            found |= self.find(folder)
        return found

    def cat_file(self, path: str, start: int | None = None, end: int | None = None, **_: Any) -> bytes:
        return self._ask(lambda client: self._read(client, path))[start:end]

    def pipe_file(self, path: str, value: bytes, **_: Any) -> None:
        """Write under another name and rename, so that the file is whole or absent."""
        draft = join(dirname(path), f"{uuid.uuid4().hex}.tmp")  # not hidden, or FTP might not list it

        def write(client: Any) -> None:
            self._write(client, draft, io.BytesIO(value))
            self._rename(client, draft, path)

        self._ask(write)

    def mv(self, path1: str, path2: str, **_: Any) -> None:
        self._ask(lambda client: self._rename(client, path1, path2))

    def makedirs(self, path: str, exist_ok: bool = True) -> None:
        try:
            self.info(path)
        except FileNotFoundError:
            self._ask(lambda client: self._make_folder(client, path))

    def rm(self, path: str, recursive: bool = True, **_: Any) -> None:
        """Delete a link, and never what it leads to."""
        if not self._ask(lambda client: self._delete_unless_folder(client, path)):
            for each in self.ls(path, detail=False):
                self.rm(each)
            self._ask(lambda client: self._delete_folder(client, path))


class _Sftp(Server):
    def _connected(self) -> Any:
        connection = super()._connected()
        connection.ftp.get_channel().settimeout(TIMEOUT_SECONDS)
        return connection

    def _info(self, client: Any, path: str) -> dict[str, Any]:
        status = client.stat(path)
        kind = "directory" if stat.S_ISDIR(status.st_mode) else "file"
        return {"name": path, "type": kind, "size": status.st_size}

    def _names(self, client: Any, path: str) -> list[str]:
        return list(client.listdir(path))

    def _read(self, client: Any, path: str) -> bytes:
        client.getfo(path, data := io.BytesIO())
        return data.getvalue()

    def _write(self, client: Any, path: str, data: io.BytesIO) -> None:
        client.putfo(data, path)

    def _rename(self, client: Any, source: str, target: str) -> None:
        client.posix_rename(source, target)

    def _make_folder(self, client: Any, path: str) -> None:
        client.mkdir(path)

    def _delete_unless_folder(self, client: Any, path: str) -> bool:
        if stat.S_ISDIR(client.lstat(path).st_mode):
            return False
        client.remove(path)
        return True

    def _delete_folder(self, client: Any, path: str) -> None:
        client.rmdir(path)


class _Ftp(Server):
    def _info(self, client: ftplib.FTP, path: str) -> dict[str, Any]:
        client.voidcmd("TYPE I")  # a server gives no size in text mode
        with suppress(ftplib.error_perm):
            client.cwd(path)
            return {"name": path, "type": "directory", "size": 0}
        try:
            return {"name": path, "type": "file", "size": client.size(path)}
        except ftplib.error_perm as error:
            raise self._absent_or_refused(client, path, error) from None

    def _absent_or_refused(self, client: ftplib.FTP, path: str, error: Exception) -> OSError:
        """FTP has one code for both, so ask the folder above."""
        above = dirname(path)
        is_there = path == above or (
            self._info(client, above)["type"] == "directory" and basename(path) in self._names(client, above)
        )
        return PermissionError(str(error)) if is_there else FileNotFoundError(path)

    def _names(self, client: ftplib.FTP, path: str) -> list[str]:
        client.cwd(path)
        try:
            return [name for name in map(basename, client.nlst()) if name not in (".", "..")]
        except ftplib.Error as error:
            if "no files found" in str(error).lower():  # how some servers list an empty folder
                return []
            raise

    def _read(self, client: ftplib.FTP, path: str) -> bytes:
        data = io.BytesIO()
        try:
            client.retrbinary(f"RETR {path}", data.write)
        except ftplib.error_perm as error:
            raise self._absent_or_refused(client, path, error) from None
        return data.getvalue()

    def _write(self, client: ftplib.FTP, path: str, data: io.BytesIO) -> None:
        client.storbinary(f"STOR {path}", data)

    def _rename(self, client: ftplib.FTP, source: str, target: str) -> None:
        client.rename(source, target)

    def _make_folder(self, client: ftplib.FTP, path: str) -> None:
        client.mkd(path)

    def _delete_unless_folder(self, client: ftplib.FTP, path: str) -> bool:
        """FTP cannot tell a link from a folder, but it deletes a link as a file."""
        try:
            client.delete(path)
        except ftplib.error_perm:
            if self._info(client, path)["type"] == "directory":
                return False
            raise
        return True

    def _delete_folder(self, client: ftplib.FTP, path: str) -> None:
        client.cwd("/")  # a server may not delete the folder that we are in
        client.rmd(path)

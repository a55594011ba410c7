"""An S3 server on the loopback address, with a bucket for each policy. It prints its port."""

import logging
import re
import sys
import threading

from moto.server import DomainDispatcherApplication, create_backend_app
from werkzeug import Request, Response
from werkzeug.serving import make_server
from werkzeug.test import Client

DENIED = "<Code>AccessDenied</Code><Message>Access Denied</Message>"
s3 = DomainDispatcherApplication(create_backend_app)


def refusal(request):
    bucket, _, key = request.path.lstrip("/").partition("/")
    is_bulk_delete = request.method == "POST" and "delete" in request.args
    if bucket == "down":
        return Response(status=503)
    if bucket == "no-delete" and is_bulk_delete:  # as a whole, the request succeeds
        keys = re.findall("<Key>.*?</Key>", request.get_data(as_text=True))
        errors = "".join(f"<Error>{each}{DENIED}</Error>" for each in keys)
        return Response(f"<DeleteResult>{errors}</DeleteResult>")
    is_outside = not (is_bulk_delete or (key or request.args.get("prefix", "")).startswith("team/"))
    if (bucket == "no-delete" and request.method == "DELETE") or (bucket == "one-prefix" and is_outside):
        return Response(f"<Error>{DENIED}</Error>", status=403)
    return None


def application(environment, start):
    return (refusal(Request(environment)) or s3)(environment, start)


if __name__ == "__main__":
    logging.disable(logging.INFO)
    for name in ("scans", "no-delete", "one-prefix"):
        assert Client(s3).put(f"/{name}").status_code == 200
    server = make_server("127.0.0.1", 0, application, threaded=True)
    threading.Thread(target=server.serve_forever, daemon=True).start()
    print(server.port, flush=True)
    sys.stdin.read()

"""moto's S3 server on 127.0.0.1, with made-up keys, short pages and faults to order."""

import os
import threading
from contextlib import contextmanager

import boto3
from moto.moto_server.werkzeug_app import create_backend_app
from werkzeug.serving import WSGIRequestHandler, make_server

KEYS = {
    "AWS_ACCESS_KEY_ID": "made-up-id",
    "AWS_SECRET_ACCESS_KEY": "made-up-secret",
    "AWS_SESSION_TOKEN": "made-up-token",
}
PAGE = 4
DENIED, BUSY = ("403 Forbidden", "SignatureDoesNotMatch"), ("503 Service Unavailable", "SlowDown")


class Quiet(WSGIRequestHandler):
    def log(self, *_):
        pass


class S3:
    def __init__(self, tls=None):
        self._moto, self.requests = create_backend_app("s3"), []
        self.interfere = lambda request: None
        self.server = make_server(
            "127.0.0.1", 0, self._answer, True, request_handler=Quiet, ssl_context=tls
        )
        self.url = f"{'https' if tls else 'http'}://127.0.0.1:{self.server.port}"

    def environment(self):
        """Whatever a client looks for, it finds nothing but this server."""
        return KEYS | {
            "AWS_ENDPOINT_URL": self.url,
            "AWS_REGION": "us-east-1",
            "AWS_EC2_METADATA_DISABLED": "true",
            "AWS_METADATA_ENDPOINT": self.url,
            "AWS_CONFIG_FILE": os.devnull,
            "AWS_SHARED_CREDENTIALS_FILE": os.devnull,
        }

    def upload(self, folder, prefix):
        for path in filter(lambda it: it.is_file(), folder.rglob("*")):
            self.put(f"{prefix}/{path.relative_to(folder).as_posix()}", path.read_bytes())
        self.requests.clear()
        return f"s3://lake/{prefix}"

    def put(self, key, content):
        self.client.put_object(Bucket="lake", Key=key, Body=content)

    def _answer(self, environ, start):
        if "list-type" in environ["QUERY_STRING"]:
            environ["QUERY_STRING"] += f"&max-keys={PAGE}"
        request = "{REQUEST_METHOD} {PATH_INFO}?{QUERY_STRING}".format(**environ)
        self.requests.append(request)
        signature = environ.get("HTTP_AUTHORIZATION", "")
        signed = KEYS["AWS_ACCESS_KEY_ID"] in signature
        if not (fault := self.interfere(request) if signed else DENIED):
            return self._moto(environ, start)
        # As S3 does, it quotes the request that it refuses.
        quoted = f"{signature} {environ.get('HTTP_X_AMZ_SECURITY_TOKEN')}"
        start(fault[0], [("Content-Type", "application/xml")])
        return [f"<Error><Code>{fault[1]}</Code><Request>{quoted}</Request></Error>".encode()]


@contextmanager
def s3_server(patch, tls=None, authority=None):
    """With the bucket `lake`. `patch` points this process, and those that it starts, at it."""
    s3 = S3(tls)
    for name in list(os.environ):
        if name.startswith("AWS_") or name.upper().endswith("_PROXY"):
            patch.delenv(name)
    for name, value in s3.environment().items():
        patch.setenv(name, value)
    threading.Thread(target=s3.server.serve_forever, daemon=True).start()
    try:
        s3.client = boto3.Session().client("s3", endpoint_url=s3.url, verify=authority)
        s3.client.create_bucket(Bucket="lake")
        yield s3
    finally:
        s3.server.shutdown()

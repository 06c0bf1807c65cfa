"""A customer's endpoint on loopback, which records what it is sent."""

import hmac
import json
import ssl
import threading
import time
from contextlib import suppress
from dataclasses import dataclass, field, replace
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

PATIENCE_SECONDS = 120


class Headers(dict):
    """Names are kept in lower case, and found in any."""

    def __getitem__(self, name):
        return super().__getitem__(name.lower())


@dataclass
class Request:
    headers: dict
    body: bytes
    arrived_at: float = field(default_factory=time.monotonic, compare=False)

    @property
    def event_id(self):
        return self.headers["webhook-id"]

    @property
    def envelope(self):
        return json.loads(self.body)

    def is_signed_with(self, secret, header="x-tooken-signature"):
        return self.headers[header] == hmac.new(secret.encode(), self.body, "sha256").hexdigest()

    def tampered(self):
        """The same request with one byte changed, and still valid JSON."""
        return replace(self, body=self.body.replace(b"token.", b"taken.", 1))


class Receiver(ThreadingHTTPServer):
    """With `certificates`, it serves HTTPS."""

    request_queue_size = 256

    def __init__(self, certificates=None, status=200):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.url = f"http://127.0.0.1:{self.server_port}"
        if certificates:
            context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
            context.load_cert_chain(certificates.certificate, certificates.key)
            self.socket = context.wrap_socket(self.socket, server_side=True, do_handshake_on_connect=False)
            self.url = f"https://127.0.0.1:{self.server_port}/hook"
        self.status = status
        self.delay_seconds = 0
        self.requests = []
        self.connections = 0
        self.arrival = threading.Condition()
        self.answering = threading.Event()
        self.answering.set()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def received(self, count=1):
        self._wait_for(lambda: len(self.requests) >= count, f"request {count}")
        return list(self.requests)

    def request_for(self, event_id):
        return self._wait_for(lambda: self._find(lambda request: request.event_id == event_id), event_id)

    def first(self, kind):
        """Waits for an event of this type."""
        return self._wait_for(lambda: self._find(lambda request: request.envelope["event"] == kind), kind)

    def event_ids(self, before=float("inf")):
        return {request.event_id for request in self.requests if request.arrived_at < before}

    def _find(self, is_wanted):
        return next(filter(is_wanted, self.requests), None)

    def _wait_for(self, condition, what):
        with self.arrival:
            result = self.arrival.wait_for(condition, PATIENCE_SECONDS)
        assert result, f"gave up waiting for {what} at {self.url}"
        return result

    def __exit__(self, *_):
        self.answering.set()
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    protocol_version = "HTTP/1.1"

    def handle(self):
        self.server.connections += 1
        # A sender that is killed, or gives up, resets the connection.
        with suppress(OSError):
            super().handle()

    def do_POST(self):
        length = int(self.headers.get("Content-Length", -1))
        body = self.rfile.read(max(length, 0))
        if len(body) != length:
            raise ConnectionResetError("the request was cut short")
        # Read before the request shows, so that a test which then changes it affects only the next one.
        status = self.server.status
        request = Request(Headers((name.lower(), value) for name, value in self.headers.items()), body)
        with self.server.arrival:
            self.server.requests.append(request)
            self.server.arrival.notify_all()
        time.sleep(self.server.delay_seconds)
        self.server.answering.wait()
        self.send_response(status)
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass

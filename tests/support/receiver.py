"""A webhook's receiver on loopback, which checks signatures with the specification's own library."""

import json
import threading
from contextlib import suppress
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from typing import Any, NamedTuple, Self

from standardwebhooks import Webhook

SECRET = "whsec_cGFpcmdwJ3MgdGVzdHMgc2lnbiB3aXRoIHRoaXM="


class Message(NamedTuple):
    path: str
    id: str
    body: dict[str, Any]
    status: int


class Receiver:
    """It answers with the `statuses` in turn, and then with 200. A 429 asks for an hour's pause.

    A path that holds `slow` never ends its answer, and one that holds `chat` takes messages with no signature.
    """

    def __init__(self) -> None:
        self.messages: list[Message] = []
        self.statuses: list[int] = []
        self._closed = threading.Event()
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self) -> None:
                receiver._take(self)

            def log_message(self, *_: Any) -> None: ...

        self._server = ThreadingHTTPServer(("127.0.0.1", 0), Handler)
        self.url = f"http://127.0.0.1:{self._server.server_port}"

    def __enter__(self) -> Self:
        threading.Thread(target=self._server.serve_forever, daemon=True).start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        self._server.shutdown()
        self._server.server_close()

    def about(self, model: str) -> list[Message]:
        return [one for one in self.messages if one.body.get("data", {}).get("model") == model]

    def _take(self, request: BaseHTTPRequestHandler) -> None:
        content = request.rfile.read(length := int(request.headers["content-length"]))
        if len(content) < length:  # Its sender was killed.
            return
        body = json.loads(content) if "chat" in request.path else Webhook(SECRET).verify(content, dict(request.headers))
        if "slow" in request.path:
            with suppress(OSError):
                request.wfile.write(b"HTTP/1.1 200 OK\r\nDrip: ")
                while not self._closed.wait(0.1):
                    request.wfile.write(b".")
            return
        status = self.statuses.pop(0) if self.statuses else 200
        self.messages.append(Message(request.path, request.headers["webhook-id"], body, status))
        request.send_response(status)
        request.send_header("location", f"{self.url}/elsewhere")
        if status == 429:
            request.send_header("retry-after", "3600")
        request.end_headers()

"""A real mail server and a real webhook receiver, on loopback."""

import email
import email.policy
import json
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

from tests.support.processes import free_port


class Mailbox:
    """An SMTP server that keeps every mail."""

    def __init__(self):
        self.mails, self.recipients = [], []
        self._server = Controller(self, hostname="127.0.0.1", port=free_port(), ready_timeout=60)
        self._server.start()
        self.url, self.close = f"smtp://127.0.0.1:{self._server.port}", self._server.stop

    async def handle_DATA(self, _server, _session, envelope):
        self.recipients += envelope.rcpt_tos
        self.mails.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


class Receiver:
    """A webhook receiver, down until it is opened. While `answering` is clear, it leaves requests unanswered."""

    def __init__(self):
        self.port, self.requests, self.status, self.headers = free_port(), [], 204, {}
        self.url, self.answering, self._server = f"http://127.0.0.1:{self.port}/hook", threading.Event(), None
        self.answering.set()

    def open(self):
        receiver = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                receiver.requests.append((dict(self.headers), self.rfile.read(int(self.headers["content-length"]))))
                receiver.answering.wait()
                self.send_response(receiver.status)
                for header in receiver.headers.items():
                    self.send_header(*header)
                self.end_headers()

            def log_message(self, *_):
                pass

        self._server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        threading.Thread(target=self._server.serve_forever, args=[0.02], daemon=True).start()
        return self

    def close(self):
        self.answering.set()
        if self._server:
            self._server.shutdown()
            self._server.server_close()

    def verified(self, secret):
        """The data of each request, once its signature has been checked."""
        return [Webhook(secret).verify(body, headers)["data"] for headers, body in self.requests]

    def totals(self):
        """The number of notices that each request stands for."""
        return [json.loads(body)["data"]["total"] for _, body in self.requests]

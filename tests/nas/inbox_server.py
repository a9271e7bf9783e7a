"""Runs inside the guest: a mail server and a web server on loopback, which keep what they get.

usage: inbox_server.py DIRECTORY USER PASSWORD
"""

import email
import email.policy
import json
import os
import ssl
import sys
import time
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from typing import Any

# The guest has these, and the host need not.
from aiosmtpd.controller import Controller  # type: ignore[import-not-found]
from aiosmtpd.smtp import AuthResult  # type: ignore[import-not-found]

HOST = "127.0.0.1"
DIRECTORY, USER, PASSWORD = Path(sys.argv[1]), sys.argv[2], sys.argv[3]


def keep(kind: str, **fields: Any) -> None:
    """Synced before the sender hears of it, so that it can be counted after a power cut."""
    with (DIRECTORY / kind).open("a") as file:
        file.write(json.dumps(fields) + "\n")
        file.flush()
        os.fsync(file.fileno())


class Mail:
    async def handle_DATA(self, _server: Any, _session: Any, envelope: Any) -> str:
        mail = email.message_from_bytes(envelope.content, policy=email.policy.default)
        keep(
            "mail",
            sender=envelope.mail_from,
            recipients=envelope.rcpt_tos,
            headers={name: str(value) for name, value in mail.items()},
            text=mail.get_content(),
        )
        return "250 OK"


def authenticate(_server: Any, _session: Any, _envelope: Any, _mechanism: str, given: Any) -> Any:
    is_right = (given.login, given.password) == (USER.encode(), PASSWORD.encode())
    return AuthResult(success=is_right, handled=False)


class Web(BaseHTTPRequestHandler):
    """/slow answers only once the file `hang` is gone, /moved redirects, and /unknown is what
    Healthchecks says of a check that it does not have."""

    def do_POST(self) -> None:
        body = self.rfile.read(int(self.headers.get("Content-Length", 0))).decode()
        if self.path.startswith("/slow") and (DIRECTORY / "hang").exists():
            keep("hung", path=self.path)
            while (DIRECTORY / "hang").exists():
                time.sleep(0.5)
            self.send_error(503)
            return
        keep("web", path=self.path, headers=dict(self.headers), body=body, at=time.time())
        self.send_response(301 if self.path == "/moved" else 200)
        self.end_headers()
        self.wfile.write(b"OK (not found)" if self.path == "/unknown" else b"OK")

    do_GET = do_POST


def main() -> None:
    if (DIRECTORY / "key.pem").exists():
        tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
        tls.load_cert_chain(DIRECTORY / "cert.pem", DIRECTORY / "key.pem")
        login = {"authenticator": authenticate, "auth_required": True}
        for port, settings in {
            587: {"tls_context": tls, "require_starttls": True, **login},
            465: {"ssl_context": tls, "auth_require_tls": False, **login},
            25: {},
        }.items():
            Controller(Mail(), HOST, port, ready_timeout=300, **settings).start()
    ThreadingHTTPServer((HOST, 8080), Web).serve_forever()


main()

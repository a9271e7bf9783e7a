"""The servers that braid's messages go to, on the guest's loopback. What they get outlives a power cut.

| server | listens at |
| --- | --- |
| ntfy | `http://localhost:2586/TOPIC` |
| mail | `smtps://localhost`, `smtp://localhost:587` with STARTTLS, and `smtp://localhost` with no TLS |
| web | `http://localhost:8080/ANYTHING` |
"""

import json
import shlex
from pathlib import Path
from typing import Any

from .nas import STATE, Nas

DIRECTORY = "/var/lib/inbox"
CERTIFICATE = f"{DIRECTORY}/cert.pem"
SECRETS = "/var/lib/secrets"
USER = "nas@example.org"
PASSWORD = 'pass "word" \\ SECRET'
NTFY = "http://localhost:2586"
WEB = "http://localhost:8080"
OUTBOX = f"{STATE}/outbox.json"
COURIER = "braid-notify.service"

NTFY_USERS = f"NTFY_AUTH_FILE={DIRECTORY}/users.db NTFY_AUTH_DEFAULT_ACCESS=read-only"


class Inbox:
    def __init__(self, nas: Nas) -> None:
        self.nas = nas
        nas.write(f"{DIRECTORY}/server.py", Path(__file__).with_name("inbox_server.py").read_text())
        nas.run(f"cd {DIRECTORY}; touch mail web hung; sync -f .")

    def secret(self, name: str, value: str) -> None:
        self.nas.write(f"{SECRETS}/{name}", f"{value}\n", "400")
        self.nas.run(f"sync -f {SECRETS}")

    def make_certificate(self) -> None:
        """With one, `start` also starts the mail servers."""
        self.nas.run(
            f"cd {DIRECTORY}; openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes"
            " -subj /CN=localhost -addext subjectAltName=DNS:localhost -days 3650"
            " -keyout key.pem -out cert.pem; sync -f ."
        )

    def start(self) -> None:
        arguments = shlex.join([DIRECTORY, USER, PASSWORD])
        self._server = self.nas.spawn(f"exec python3 {DIRECTORY}/server.py {arguments}")
        self._await_port(8080)

    def stop(self) -> None:
        self._server.signal()
        self._server.wait(None)

    def start_ntfy(self, needs_token: bool = False) -> None:
        self._ntfy = self.nas.spawn(
            f"exec env {NTFY_USERS if needs_token else ''} ntfy serve --listen-http 127.0.0.1:2586"
            f" --cache-file {DIRECTORY}/ntfy.db"
        )
        self._await_port(2586)

    def stop_ntfy(self) -> None:
        self._ntfy.signal("TERM")
        self._ntfy.wait(None)

    def ntfy_token(self) -> str:
        said = self.nas.run(
            f"export {NTFY_USERS} NTFY_PASSWORD=x;"
            " ntfy user add --role admin nas; ntfy token add nas"
        )
        return next(word for word in said.text.split() if word.startswith("tk_"))

    def pushes(self, topic: str, count: int) -> list[Any]:
        return self._exactly(count, f"curl -fsS '{NTFY}/{topic}/json?poll=1'")

    def mails(self, count: int) -> list[Any]:
        return self._exactly(count, f"cat {DIRECTORY}/mail")

    def requests(self, path: str, count: int) -> list[Any]:
        """Those whose path begins with `path`."""
        return self._exactly(count, f"""grep -F '"path": "{path}' {DIRECTORY}/web || true""")

    def posts(self, path: str, count: int) -> list[Any]:
        return [json.loads(request["body"]) for request in self.requests(path, count)]

    def all_posts(self, path: str) -> list[Any]:
        """What has arrived so far."""
        requests = map(json.loads, self.nas.out(f"cat {DIRECTORY}/web").splitlines())
        return [json.loads(one["body"]) for one in requests if one["path"] == path]

    def destinations(self) -> dict[str, Any]:
        return {one["name"]: one for one in self.nas.status()["destinations"]}

    def wait_until_empty(self) -> None:
        """Waits until nothing is owed to anyone, so that what has arrived is all that will."""
        self.nas.settle()
        self.nas.wait_for(
            lambda: not any(one["waiting"] for one in self.destinations().values()),
            "the outbox to be empty",
        )
        self.nas.wait_for_unit(COURIER, "inactive")

    def let_pass(self, span: str) -> None:
        """Sets the clock forward, past the pause between two messages or further."""
        self.nas.run(f"date -s '+{span}'")

    def _await_port(self, port: int) -> None:
        self.nas.wait_until(f"ss -Hltn 'sport = {port}' | grep .")

    def _exactly(self, count: int, command: str) -> list[Any]:
        """Waits for that many lines, and asserts that there are no more."""
        self.nas.wait_for(
            lambda: len(self.nas.out(command).splitlines()) >= count, f"{count} from `{command}`"
        )
        lines = self.nas.out(command).splitlines()
        assert len(lines) == count, lines
        return [json.loads(line) for line in lines]

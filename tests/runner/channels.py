"""The two ways to talk to a machine: QEMU's monitor, and the agent in the guest."""

import itertools
import json
import socket
import time
from typing import Any


class QmpClient:
    def __init__(self, connection: socket.socket) -> None:
        self._stream = connection.makefile("rwb")
        self.send("qmp_capabilities", {})

    def send(self, cmd: str, args: dict[str, Any]) -> dict[str, Any]:
        self._stream.write(json.dumps({"execute": cmd, "arguments": args}).encode())
        self._stream.flush()
        for line in self._stream:
            message: dict[str, Any] = json.loads(line)
            if "error" in message:
                raise RuntimeError(f"QEMU refused {cmd} {args}: {message['error']['desc']}")
            if "return" in message:
                return message
        raise ConnectionError("QEMU has exited")


class Agent:
    """The other end is guest/files/usr/local/lib/nas/agent."""

    def __init__(self, connection: socket.socket) -> None:
        self.connection = connection
        self._tags = (f"<{time.time_ns()}.{n}>".encode() for n in itertools.count())
        self._received = bytearray()

    def execute(self, command: str, timeout: int) -> tuple[int, str]:
        deadline = time.monotonic() + timeout
        tag = self.submit(command, deadline)
        reply = self._receive(b"\0" + tag + b"\0", deadline)
        output, _, code = reply.rpartition(b" ")
        return int(code), output.decode(errors="replace")

    def submit(self, command: str, deadline: float) -> bytes:
        self._greet(deadline)
        line = command.replace("\\", "\\\\").replace("\n", "\\n").encode()
        tag = next(self._tags)
        self._send(b"run %s %s\n" % (tag, line), deadline)
        return tag

    def _greet(self, deadline: float) -> None:
        """A port that is booting or waking drops input, so ask until the agent answers."""
        while True:
            tag = next(self._tags)
            self._send(b"\nping %s\n" % tag, deadline)
            try:
                self._receive(tag + b"\0", min(deadline, time.monotonic() + 1))
                return
            except TimeoutError:
                if time.monotonic() >= deadline:
                    raise

    def _send(self, data: bytes, deadline: float) -> None:
        self.connection.settimeout(max(deadline - time.monotonic(), 0.01))
        self.connection.sendall(data)

    def _receive(self, end: bytes, deadline: float) -> bytes:
        while end not in self._received:
            self.connection.settimeout(max(deadline - time.monotonic(), 0.01))
            data = self.connection.recv(65536)
            if not data:
                raise ConnectionError("QEMU has exited")
            self._received += data
            if end not in self._received:
                # The port sends byte by byte; waking for each would cost a processor.
                time.sleep(0.002)
        reply, _, self._received = self._received.partition(end)
        return bytes(reply)

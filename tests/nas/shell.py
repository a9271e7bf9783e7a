"""Commands in the guest, and waiting for conditions."""

import json
import logging
import shlex
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

from .machine import Machine

T = TypeVar("T")

log = logging.getLogger("nas")

TIMEOUT = 300
# The NixOS driver raises nothing for a command that takes too long: it returns this exit code.
TIMED_OUT = 124
STDERR_MARK = "\n--stderr--\n"


@dataclass(frozen=True)
class Result:
    command: str
    code: int
    out: str
    err: str

    @property
    def text(self) -> str:
        return self.out + self.err

    def json(self) -> Any:
        return json.loads(self.out)

    def exits(self, code: int | None) -> "Result":
        assert code in (None, self.code), f"expected exit code {code} of\n{self}"
        return self

    def says(self, *phrases: object) -> "Result":
        """Asserts that stdout or stderr has each phrase, in any case."""
        for phrase in phrases:
            found = str(phrase).lower() in self.text.lower()
            assert found, f"expected '{phrase}' from\n{self}"
        return self

    def __str__(self) -> str:
        return f"$ {self.command}\n{self.text}[exit {self.code}]"


class Shell:
    def __init__(self, machine: Machine, command_prefix: str = "") -> None:
        self.machine = machine
        self._command_prefix = command_prefix

    def run(self, command: str, code: int | None = 0, timeout: int = TIMEOUT) -> Result:
        """Runs bash under `set -euo pipefail` and asserts the exit code, unless None."""
        started = time.monotonic()
        with_stderr = (
            f"set +e; (set -e; {command}\n) </dev/null 2>/run/nas.err; code=$?;"
            f" IFS= read -rd '' err </run/nas.err; printf %s '{STDERR_MARK}' \"$err\";"
            " exit $code"
        )
        overdue = TimeoutError(f"no answer in {timeout} s to `{command}`")
        try:
            status, output = self.machine.execute(
                self._command_prefix + with_stderr, timeout=timeout
            )
        except TimeoutError:
            raise overdue from None
        out, finished, err = output.partition(STDERR_MARK)
        if status == TIMED_OUT and not finished:
            raise overdue
        result = Result(command, status, out, err)
        log.info("%s %.1f s", result, time.monotonic() - started)
        return result.exits(code)

    def out(self, command: str) -> str:
        """The stdout of a command that must succeed, stripped."""
        return self.run(command).out.strip()

    def ok(self, command: str) -> bool:
        return self.run(command, code=None).code == 0

    def write(self, path: str, text: str, mode: str | None = None) -> None:
        """Writes a small text file, and its directory if need be."""
        target = shlex.quote(path)
        parent = shlex.quote(path.rpartition("/")[0] or "/")
        self.run(
            f"[ -d {parent} ] || mkdir -p {parent};"
            f" printf %s {shlex.quote(text)} >{target}"
            + (f"; chmod {mode} {target}" if mode else "")
        )

    def wait_until(self, command: str, timeout: int = TIMEOUT) -> str:
        """Repeats a command until it succeeds, and returns its stdout, stripped."""

        def attempt() -> Result | None:
            result = self.run(command, code=None)
            return result if result.code == 0 else None

        return self.wait_for(attempt, f"`{command}`", timeout).out.strip()

    def wait_for(
        self,
        condition: Callable[[], T | None],
        what: str = "a condition",
        timeout: int = TIMEOUT,
    ) -> T:
        """Calls `condition` until it returns something true, and returns that."""
        deadline = time.monotonic() + timeout
        pause = 0.1
        while not (value := condition()):
            assert time.monotonic() < deadline, f"waited {timeout} s for {what}"
            time.sleep(pause)
            # Asking takes the guest's only processor from the work that is awaited.
            pause = min(pause * 1.5, 1.0)
        return value

"""Commands on the host."""

import os
import shlex
import signal
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

# The prefix of a command that must end with this process, even after a SIGKILL.
TETHERED = ["setpriv", "--pdeathsig", "KILL"]


class Failure(Exception):
    """Ends the run with its message and no traceback."""


def exit_with(main: Callable[[], bool]) -> None:
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        sys.exit(0 if main() else 1)
    except (Failure, subprocess.CalledProcessError) as failure:
        sys.exit(f"error: {failure}")
    except KeyboardInterrupt:
        sys.exit(130)


def say(message: str) -> None:
    print(f"== {message}", flush=True)


def run(*command: str | Path, cwd: Path | None = None) -> None:
    words = [str(word) for word in command]
    try:
        code = subprocess.call(words, cwd=cwd)
    except OSError as error:
        raise Failure(f"cannot run {words[0]}: {error.strerror}") from error
    if code:
        raise Failure(f"`{shlex.join(words)}` exited with {code}")


def run_as_root(*command: str | Path) -> None:
    run(*([] if os.geteuid() == 0 else ["sudo"]), *command)


def output(*command: str | Path, cwd: Path | None = None) -> str:
    return subprocess.run(command, cwd=cwd, check=True, stdout=subprocess.PIPE, text=True).stdout

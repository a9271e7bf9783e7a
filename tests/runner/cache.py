"""What is slow to make is kept here, and shared by every checkout."""

import fcntl
import hashlib
import os
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

REPOSITORY = Path(__file__).resolve().parents[2]
CACHE = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "braid-tests"

HOUR = 3600
# How long an entry of each kind is kept after its last use.
LIFETIMES = {
    "run": 3 * HOUR,
    "stage": HOUR / 3,
    "boot": 720 * HOUR,
    "image": 720 * HOUR,
    "system": 720 * HOUR,
    "program": 720 * HOUR,
    "release": 720 * HOUR,
}


def key(*inputs: str | Path) -> str:
    """A hash of strings, and of the contents of files and directories."""
    state = hashlib.sha256()
    for item in inputs:
        if isinstance(item, str):
            state.update(item.encode() + b"\0")
            continue
        for file in sorted([item, *item.rglob("*")]):
            if file.is_file() and "__pycache__" not in file.parts:
                state.update(bytes(file.relative_to(item)) + b"\0" + file.read_bytes())
    return state.hexdigest()[:16]


@contextmanager
def lock(name: str) -> Iterator[None]:
    CACHE.mkdir(parents=True, exist_ok=True)
    with (CACHE / f"{name}.lock").open("w") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        yield


@contextmanager
def scratch() -> Iterator[Path]:
    CACHE.mkdir(parents=True, exist_ok=True)
    directory = Path(tempfile.mkdtemp(prefix="run-", dir=CACHE))
    try:
        yield directory
    finally:
        shutil.rmtree(directory, ignore_errors=True)


def find(name: str) -> Path | None:
    try:
        os.utime(CACHE / name)
    except FileNotFoundError:
        return None
    return CACHE / name


def store(name: str, fill: Callable[[Path], None]) -> Path:
    """Has `fill` write a directory, which appears whole or not at all."""
    with scratch() as directory:
        fill(directory)
        with suppress(OSError):  # Another run was quicker.
            directory.rename(CACHE / name)
    return CACHE / name


def entry(name: str, fill: Callable[[Path], None]) -> Path:
    """Makes an entry only once, however many runs ask for it."""
    if found := find(name):
        return found
    with lock(name.partition("-")[0]):
        return find(name) or store(name, fill)


def prune() -> None:
    for kind, lifetime in LIFETIMES.items():
        for path in CACHE.glob(f"{kind}-*"):
            with suppress(FileNotFoundError):
                if time.time() - path.stat().st_mtime > lifetime:
                    shutil.rmtree(path, ignore_errors=True)

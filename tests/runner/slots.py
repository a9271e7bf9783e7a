"""A limit on the guests of the whole machine, however many runs there are."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from . import cache

BUSY_GUESTS = 2


@contextmanager
def slot() -> Iterator[None]:
    """Room for a guest that may keep a processor busy."""
    # Only the head of the queue looks for a slot, so that runs take turns.
    with cache.lock("queue"):
        while not (held := _free_slot()):
            time.sleep(0.1)
    with held:
        yield


@contextmanager
def extra_slot() -> Iterator[None]:
    """Room for one more guest, whose scenario spends much of its time waiting."""
    with cache.lock("extra"):
        yield


def _free_slot() -> IO[str] | None:
    for number in range(BUSY_GUESTS):
        file = (cache.CACHE / f"slot{number}.lock").open("w")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
        else:
            return file
    return None

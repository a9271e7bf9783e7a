"""A limit on the guests of the whole machine, however many runs there are."""

import fcntl
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import IO

from . import cache

GUESTS = 2


@contextmanager
def slot() -> Iterator[None]:
    # Only the head of the queue looks for a slot, so that runs take turns.
    with cache.lock("queue"):
        while not (held := _free_slot()):
            time.sleep(0.1)
    with held:
        yield


def _free_slot() -> IO[str] | None:
    for number in range(GUESTS):
        file = (cache.CACHE / f"slot{number}.lock").open("w")
        try:
            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            file.close()
        else:
            return file
    return None

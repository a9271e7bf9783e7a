"""Sparse disk images, read and written on the host."""

import errno
import hashlib
import os
from collections.abc import Iterator
from pathlib import Path

KIB = 1 << 10
MIB = 1 << 20
GIB = 1 << 30

BLOCK = 64 * KIB
ZEROS = bytes(BLOCK)


def create(image: Path, size: int) -> None:
    with image.open("wb") as file:
        file.truncate(size)


def blocks(image: Path) -> Iterator[tuple[int, bytes]]:
    """Each block that is not all zeros, with its offset."""
    with image.open("rb", buffering=0) as file:
        offset = 0
        while True:
            try:
                offset = file.seek(offset, os.SEEK_DATA) // BLOCK * BLOCK
            except OSError as error:
                if error.errno == errno.ENXIO:
                    return
                raise
            block = os.pread(file.fileno(), BLOCK, offset)
            if block != ZEROS[: len(block)]:
                yield offset, block
            offset += BLOCK


def copy(source: Path, target: Path) -> None:
    """Overwrites in place, so that a QEMU that has the target open sees the copy."""
    create(target, source.stat().st_size)
    with target.open("r+b") as file:
        for offset, block in blocks(source):
            os.pwrite(file.fileno(), block, offset)


def digest(image: Path) -> str:
    state = hashlib.sha256()
    for offset, block in blocks(image):
        state.update(offset.to_bytes(8) + block)
    return state.hexdigest()


def contains(image: Path, needle: bytes) -> bool:
    previous = b""
    for _, block in blocks(image):
        if needle in previous[-len(needle) :] + block:
            return True
        previous = block
    return False

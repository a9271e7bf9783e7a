"""Disks that are away, and the records that tell of it."""

import shlex
from typing import Any

from .disks import Disk
from .nas import PASSPHRASE_FILE, STATE, Nas

POOL_JSON = f"{STATE}/pool.json"


def token(nas: Nas, disk: Disk) -> Any:
    return nas.run(f"cryptsetup token export --token-id 0 {disk}").json()


def put_token(nas: Nas, disk: Disk, text: str, number: int = 0) -> None:
    nas.run(
        f"echo {shlex.quote(text)} |"
        f" cryptsetup token import --token-id {number} --token-replace {disk}"
    )


def went_on_without(nas: Nas, disk: Disk) -> list[str]:
    """The names that the disk's own token lists as absent."""
    record = token(nas, disk)
    return sorted(record["members"][uuid] for uuid in record["absent"])


def as_new_machine(nas: Nas) -> None:
    """Leaves braid nothing to go by but the attached disks."""
    nas.run(f"find {STATE} -mindepth 1 -delete; braid discover --write")


def write_degraded(nas: Nas, *files: str) -> None:
    """From a locked pool that lacks a disk to a locked pool that has gone on without it."""
    nas.unlock("--allow-degraded")
    nas.files.store(*files)
    nas.lock()


def read_from_alone(nas: Nas, *names: str) -> None:
    """Checks every file with only these disks open, by stock tools, and leaves the pool locked."""
    nas.lock()
    for name in names:
        nas.run(f"cryptsetup open --readonly {nas.disks[name]} alone-{name} <{PASSPHRASE_FILE}")
    devices = ",".join(f"device=/dev/mapper/alone-{name}" for name in names)
    nas.run(
        f"mkdir -p /run/alone; mount -t btrfs -o ro,degraded,rescue=nologreplay,{devices}"
        f" /dev/mapper/alone-{names[0]} /run/alone"
    )
    nas.files.verify("/run/alone")
    nas.run(
        "umount /run/alone; for one in /dev/mapper/alone-*; do"
        " btrfs device scan --forget $one || :; cryptsetup close $one; done"
    )


def listing(nas: Nas) -> list[str]:
    return nas.out(f"ls {shlex.quote(nas.mount)}").split()

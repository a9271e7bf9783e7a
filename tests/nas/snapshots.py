"""Snapshots, as the scenarios take and list them."""

import re
import shlex
from typing import Any

from .nas import Nas
from .shell import Result

SERVICE = "braid-snapshot.service"
TIMER = "braid-snapshot.timer"


def take(nas: Nas, flags: str = "") -> str:
    """Asserts that a snapshot is taken, and returns its name."""
    said = nas.braid(f"snapshot create {flags}")
    name = re.search(r"Took the snapshot (\S+)\.", said.text)
    assert name, said
    return name[1]


def listed(nas: Nas) -> dict[str, Any]:
    """By name, oldest first."""
    return {one["name"]: one for one in nas.braid("snapshot list --json").json()["snapshots"]}


def paths(nas: Nas, name: str) -> dict[str, str]:
    """Where each subvolume that has a snapshot of this name has it."""
    return {part["subvolume"]: part["path"] for part in listed(nas)[name]["subvolumes"]}


def as_user(nas: Nas, command: str, group: str = "storage", code: int | None = 0) -> Result:
    """Runs it in the pool as somebody who is in just this group."""
    become = f"setpriv --reuid=4000 --regid={group} --clear-groups"
    return nas.run(f"cd {nas.mount}; {become} sh -ec {shlex.quote(command)}", code)


def in_pool(nas: Nas, command: str, code: int | None = 0) -> Result:
    return nas.run(f"cd {nas.mount}; {command}", code)

"""The pool's life under systemd: whether it is locked, and the services that use it."""

from .disks import Disk
from .nas import PASSPHRASE_FILE, Nas

ONLINE = "braid-online.service"
BUSY = "another braid operation is already in progress"
# After creating a mapper, cryptsetup loads its table and then puts that to use.
OPENING_CALLS = ("DM_TABLE_LOAD", "DM_DEV_SUSPEND")


def assert_locked(nas: Nas) -> None:
    found = nas.mounted(), nas.mappers(), nas.unit_state(ONLINE)
    assert found == (False, [], "inactive"), found


def assert_unlocked(nas: Nas) -> None:
    assert nas.unit_state(ONLINE) == "active"
    nas.files.verify()


def add_consumer(nas: Nas, name: str, edges: str, service: str = "") -> None:
    """Starts a service that keeps the pool busy. `edges` are its [Unit] lines."""
    start = f"WorkingDirectory={nas.mount}\nExecStart={nas.out('type -P sleep')} infinity"
    nas.add_units({f"{name}.service": f"[Unit]\n{edges}\n[Service]\nType=exec\n{start}\n{service}"})
    nas.run(f"systemctl start {name}")


def runs(nas: Nas, unit: str) -> str:
    """Asserts that a unit is active, and tells this run of it from any other."""
    assert nas.unit_state(unit) == "active", f"{unit} is not active"
    return nas.unit_state(unit, "InvocationID")


def path_with(nas: Nas, tool: str, arguments: str, first: str) -> str:
    """A `PATH=…` on which `tool` does something first, when its arguments match a pattern."""
    real = nas.out(f"type -P {tool}")
    script = f'#!/bin/sh\ncase "$*" in {arguments}) {first} ;; esac\nexec {real} "$@"\n'
    nas.write(f"/run/wrapped/{tool}", script, "755")
    return f"PATH=/run/wrapped:{nas.out('echo $PATH')}"


def open_half_way(nas: Nas, disk: Disk, mapper: str, call: str) -> None:
    """Kills `cryptsetup open` before one of the calls with which it makes a mapper."""
    trace = "strace -o /run/calls -e trace=ioctl"
    opening = f"cryptsetup open {disk} {mapper} <{PASSPHRASE_FILE}"
    nas.run(f"{trace} {opening}; udevadm settle; cryptsetup close {mapper}")
    number = nas.out(f"grep ^ioctl /run/calls | grep -nm1 {call} | cut -d: -f1")
    nas.run(f"{trace} -e inject=ioctl:signal=KILL:when={number} {opening}", code=137)
    nas.run(f"dmsetup info {mapper}; test ! -e /dev/mapper/{mapper}")


def start_targets_again(nas: Nas) -> None:
    """What a NixOS switch ends with."""
    nas.run("systemctl start multi-user.target")
    nas.wait_until("! systemctl list-jobs | grep braid")

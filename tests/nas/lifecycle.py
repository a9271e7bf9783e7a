"""The pool's life under systemd: whether it is locked, and the services that use it."""

from .nas import Nas

ONLINE = "braid-online.service"
BUSY = "another braid operation is already in progress"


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

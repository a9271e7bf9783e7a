"""The part of the nixosTest `Machine` API that both runners provide."""

from pathlib import Path
from typing import Any, Protocol


class Qmp(Protocol):
    def send(self, cmd: str, args: dict[str, Any]) -> dict[str, Any]: ...


class Machine(Protocol):
    @property
    def state_dir(self) -> Path:
        """A host directory of this machine's own, and QEMU's working directory."""

    @property
    def qmp_client(self) -> Qmp: ...

    def start(self) -> None:
        """Starts QEMU with the processor stopped, so that disks can be attached."""

    def execute(self, command: str, *, timeout: int) -> tuple[int, str]:
        """Runs bash under `set -euo pipefail`; returns the exit code and stdout."""

    def crash(self) -> None: ...

    def shutdown(self) -> None: ...

    def wait_for_shutdown(self) -> None: ...


def qmp(machine: Machine, command: str, args: dict[str, Any] | None = None) -> Any:
    try:
        return machine.qmp_client.send(command, args or {})["return"]
    except RuntimeError as error:
        # The NixOS driver says only "Malformed QMP API error response", whatever QEMU refused.
        error.add_note(f"sent to QEMU: {command} {args or {}}")
        raise

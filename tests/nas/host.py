"""What differs between the runners. This class is NixOS; the portable runner extends it."""

from collections.abc import Callable
from typing import Any

from .machine import Machine, qmp
from .needs import Needs
from .shell import Shell

# The driver runs each command with its own channel, the console, as the terminal. A prompt on
# /dev/tty would write into the driver's answer, and wait for ever. So the command starts again in a
# session without a terminal, and with SIGPIPE, which systemd has the driver's shell ignore.
# `timeout 0` sets no limit: it passes the signal of the driver's own `timeout` on to that session.
LEAVE_CONSOLE = (
    "[ ! -t 0 ] || exec env --default-signal=PIPE setsid timeout 0"
    ' bash -c "$BASH_EXECUTION_STRING" </dev/null; '
)


class Host:
    name = "nixos"

    def __init__(self, machine: Machine) -> None:
        self.machine = machine

    @property
    def boots_configured(self) -> bool:
        """Whether the header's configuration is at work from the first boot on."""
        return self.name == "nixos"

    @property
    def command_prefix(self) -> str:
        return LEAVE_CONSOLE if self.name == "nixos" else ""

    def power_on(self, attach: Callable[[], None], cold: bool) -> bool:
        """Starts the machine with its devices. True if braid's configuration is in place.

        Unless `cold`, a runner may skip the boot by resuming a booted system.
        """
        self.machine.start()
        attach()
        qmp(self.machine, "cont")
        return True

    def configure(self, shell: Shell, needs: Needs, variant: str | None) -> None:
        """Makes the header's configuration, or one of its variants, the current one."""
        system = "/run/booted-system"
        if variant:
            system += f"/specialisation/{variant}"
        shell.run(
            f"[ {system} -ef /run/current-system ] || {system}/bin/switch-to-configuration test"
        )

    def upgrade(self, shell: Shell) -> None:
        """Puts the binary under test in the place of an earlier release's."""
        raise NotImplementedError("only the portable runner builds earlier releases")

    def package(self) -> bytes:
        """The Debian package of the binary under test."""
        raise NotImplementedError("only the portable runner builds the Debian package")

    def save(self, stage: str, state: dict[str, Any]) -> None:
        """Offers the running machine for later scenarios to start from."""

    def load(self, stage: str) -> dict[str, Any] | None:
        """Has the next `power_on` resume a saved machine, if there is one."""
        return None

"""A UPS that is NUT's `dummy-ups`, which reports whatever a file says."""

import itertools
from typing import Any

from .nas import Nas

# What the scenarios' headers name as the port. It does not outlast a boot, so neither does a flat battery.
FILE = "/run/ups.dev"
DRIVER = "braid-ups-driver.service"
UPSMON = "braid-ups-monitor.service"
ON_BATTERY = "braid-on-battery.service"


class Ups:
    def __init__(self, nas: Nas) -> None:
        self.nas = nas
        self._writes = itertools.count(1)
        self.report("OL")

    def deploy(self, variant: str) -> "Ups":
        """Returns once upsmon has logged in."""
        self.nas.switch(variant)
        self.await_flags("OL")
        server = self.nas.out("jq -r '.ups.remote // \"127.0.0.1\"' /etc/braid/config.json")
        self.nas.wait_until(f"upsc -c ups@{server} | grep .")
        return self

    def report(self, flags: str) -> None:
        """The driver reads the file again when its time differs, to the second."""
        figures = "battery.charge: 80\nbattery.runtime: 750\nups.load: 20\n"
        self.nas.write(f"{FILE}.new", f"ups.status: {flags}\n{figures}")
        self.nas.run(f"touch -d @{next(self._writes)} {FILE}.new; mv {FILE}.new {FILE}")

    def status(self) -> Any:
        return self.nas.braid("ups status --json", code=None).json()

    def await_flags(self, flags: str) -> None:
        self.nas.wait_for(lambda: self.status()["flags"] == flags.split(), f"a UPS that is {flags}")

    def run_flat(self) -> None:
        """Returns when the machine has switched itself off."""
        self.report("OB LB")
        self.nas.machine.wait_for_shutdown()
        self.nas.powered = False

"""Alerts, as the scenarios raise and watch them."""

import json
from typing import Any

from .disks import Disk
from .nas import STATE, Nas

UNIT = "braid-alert.service"
LATCH = f"{STATE}/alert-latch.json"
BASELINES = f"{STATE}/acked-stats.json"
FLAG = f"{STATE}/smartd-alert"
CONFIG = "/etc/braid/config.json"
DELIVERED = "/run/delivered"


class Alerts:
    def __init__(self, nas: Nas) -> None:
        self.nas = nas

    def set_command(self, command: str = f"cat >>{DELIVERED}", **more: object) -> None:
        """No unit depends on the alert command, so this saves a machine of the scenario's own."""
        config = self.nas.run(f"cat {CONFIG}").json()
        config.setdefault("monitor", {}).update(alert_command=command, **more)
        self.nas.write(f"{CONFIG}.new", json.dumps(config))
        self.nas.run(f"mv {CONFIG}.new {CONFIG}")

    def shown(self) -> dict[str, Any]:
        """The causes in `status --json`, by type."""
        status = self.nas.braid("status --json", code=None).json()
        assert status["alert_active"] == bool(status["alert_causes"]), status
        return {cause["type"]: cause for cause in status["alert_causes"]}

    def expect(self, *types: str) -> dict[str, Any]:
        """Runs the monitor, and asserts that it and status find just these types of cause."""
        self.nas.braid("monitor", code=1 if types else 0)
        shown = self.shown()
        assert sorted(shown) == sorted(types), shown
        return shown

    def ack(self) -> None:
        """Acknowledges, and asserts that nothing fires again or still sounds."""
        self.nas.braid("ack").says("Acknowledged")
        self.expect()
        assert self.nas.unit_state(UNIT) == "inactive"

    def baselines(self) -> dict[str, Any]:
        devices: dict[str, Any] = self.nas.run(f"cat {BASELINES}").json()["devices"]
        return devices

    def deliveries(self, count: int) -> list[Any]:
        """Waits for that many runs of the alert command, and asserts that there were no more."""
        lines = self.nas.wait_until(f"[ $(wc -l <{DELIVERED}) -ge {count} ]; cat {DELIVERED}")
        assert len(lines.splitlines()) == count, lines
        return [json.loads(line) for line in lines.splitlines()]

    def warn(self, disk: Disk, kind: str = "Health") -> None:
        """Runs the hook as smartd would."""
        self.nas.run(
            f"SMARTD_FAILTYPE={kind} SMARTD_DEVICE=$(realpath {disk}) SMARTD_MESSAGE=bad braid"
        )

    def damage(self, name: str, disk: Disk) -> None:
        """Moves a disk's corruption counter. Only a scrub is sure to read that disk's copy."""
        self.nas.files.corrupt(name, disk)
        self.nas.run(f"btrfs scrub start -B {self.nas.mount}")

"""The computer itself: its disk bays, network card and power."""

from typing import Any

from . import images
from .disks import Disk
from .host import Host
from .machine import qmp
from .shell import TIMEOUT, Shell

# The guest names the card with this address `wol0`.
NIC_ADDRESS = "52:54:00:b1:a1:d0"


class Hardware(Shell):
    def __init__(self, host: Host) -> None:
        super().__init__(host.machine, host.command_prefix)
        self.host = host
        self.disks: dict[str, Disk] = {}
        self.powered = False
        self._ports_used = 0
        self._nic: str | None = None

    def plug(self, name: str, size: int = 2 * images.GIB, **properties: Any) -> Disk:
        """Plugs in a new blank disk. `properties` are those of QEMU's `scsi-hd`."""
        disk = self._new_disk(name, size, properties)
        self.replug(disk)
        return disk

    def plug_unannounced(self, name: str, **properties: Any) -> Disk:
        """As `plug`, without waiting for its by-id link: it may share another disk's."""
        disk = self._new_disk(name, 2 * images.GIB, properties)
        disk.port = self._ports_used
        self._ports_used += 1
        disk.attach()
        return disk

    def plug_many(self, *names: str, size: int = 2 * images.GIB) -> list[Disk]:
        disks = [self._new_disk(name, size, {}) for name in names]
        self.replug(*disks)
        return disks

    def plug_usb_key(self, name: str = "key") -> Disk:
        return self.plug(name, 64 * images.MIB, removable=True)

    def partition(self, disk: Disk, layout: str) -> None:
        """Runs sfdisk. udev then reads the table once more, and the partitions go and come back."""
        self.run(
            f"printf '{layout}\\n' | sfdisk -q {disk};"
            f" udevadm settle; udevadm wait --settle {disk}-part1"
        )

    def pull(self, *disks: Disk) -> None:
        """Pulls disks out with no warning. Works with the power off too."""
        for disk in disks:
            if self.powered:
                disk.detach()
            disk.port = None

    def replug(self, *disks: Disk) -> None:
        """Plugs disks into new ports, in this order. Works with the power off too."""
        for disk in disks:
            assert disk.port is None, f"{disk.name} is plugged in"
            disk.port = self._ports_used
            self._ports_used += 1
            if self.powered:
                disk.attach()
        if self.powered:
            self._await_disks(list(disks))

    def plug_nic(self, model: str) -> None:
        """Adds `wol0`, a network card that is connected to nothing."""
        self._nic = model
        if self.powered:
            self._attach_nic()
            self.run(f"udevadm wait --timeout={TIMEOUT} /sys/class/net/wol0")

    def power_off(self) -> None:
        """A real, orderly shutdown."""
        self.machine.shutdown()
        self.powered = False

    def cut_power(self) -> None:
        self.machine.crash()
        self.powered = False

    def suspended(self) -> bool:
        return bool(qmp(self.machine, "query-status")["status"] == "suspended")

    def wait_suspended(self, timeout: int = TIMEOUT) -> None:
        """Waits for S3. Run no command that the suspend could overtake."""
        self.wait_for(self.suspended, "the machine to suspend", timeout)

    def wait_awake(self, timeout: int = TIMEOUT) -> None:
        """Waits for the machine to wake by itself, and for the sleep job to end."""
        self.wait_for(lambda: not self.suspended(), "the machine to wake", timeout)
        self.wait_until("! systemctl list-jobs | grep suspend")

    def wake(self) -> None:
        qmp(self.machine, "system_wakeup")
        self.wait_awake()

    def _switch_on(self, cold: bool) -> bool:
        configured = self.host.power_on(self._attach_all, cold)
        self.powered = True
        return configured

    def _attach_all(self) -> None:
        for disk in sorted(self._plugged(), key=lambda disk: disk.port or 0):
            disk.attach()
        if self._nic:
            self._attach_nic()

    def _attach_nic(self) -> None:
        qmp(self.machine, "netdev_add", {"type": "hubport", "id": "wol", "hubid": 9})
        card = {"driver": self._nic, "netdev": "wol", "mac": NIC_ADDRESS, "romfile": ""}
        qmp(self.machine, "device_add", {"id": "wol0", **card})

    def _new_disk(self, name: str, size: int, properties: dict[str, Any]) -> Disk:
        assert name not in self.disks, f"there already is a disk {name}"
        disk = self.disks[name] = Disk(self, name, properties)
        images.create(disk.image, size)
        return disk

    def _plugged(self) -> list[Disk]:
        return [disk for disk in self.disks.values() if disk.port is not None]

    def _await_disks(self, disks: list[Disk]) -> None:
        if disks:
            paths = " ".join(disk.path for disk in disks)
            self.run(f"udevadm wait --settle --timeout={TIMEOUT} {paths}")

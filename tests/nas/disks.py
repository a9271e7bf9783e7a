"""Virtual disks, and what can happen to them."""

import random
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from . import images
from .machine import qmp
from .shell import TIMEOUT, Shell

LUKS_HEADER = 16 * images.MIB


@dataclass
class Disk:
    """In an f-string, a disk is its path in the guest."""

    shell: Shell = field(repr=False, compare=False)
    name: str
    properties: dict[str, Any] = field(default_factory=dict)
    sata: bool = False
    # Its SCSI target number, or None while it is pulled.
    port: int | None = None
    faulty: bool = False
    hung: bool = False

    @property
    def path(self) -> str:
        prefix = "ata-QEMU" if self.sata else "scsi-0QEMU_QEMU"
        return f"/dev/disk/by-id/{prefix}_HARDDISK_{self.serial}"

    @property
    def serial(self) -> str:
        return f"SN-{self.name}"

    @property
    def spec(self) -> str:
        """`NAME=DISK`, as `braid add` takes it."""
        return f"{self.name}={self.path}"

    @property
    def mapper(self) -> str:
        return f"/dev/mapper/braid-{self.name}"

    @property
    def image(self) -> Path:
        return self.shell.machine.state_dir / f"disk-{self.name}.img"

    def __str__(self) -> str:
        return self.path

    def digest(self) -> str:
        """A hash of every byte of the raw disk."""
        return images.digest(self.image)

    def contains(self, needle: bytes) -> bool:
        return images.contains(self.image, needle)

    def corrupt(self, offset: int, length: int = 4096) -> None:
        """Overwrites raw bytes with noise, behind the guest's back."""
        with self.image.open("r+b") as file:
            file.seek(offset)
            file.write(random.Random(offset).randbytes(length))

    def throttle(self, bytes_per_second: int | None) -> None:
        """Slows the disk to hold a long operation open. None ends that, as a pull does."""
        limits = dict.fromkeys(("bps_rd", "bps_wr", "iops", "iops_rd", "iops_wr"), 0)
        limits["bps"] = bytes_per_second or 0
        self._qmp("block_set_io_throttle", {"id": self._device, **limits})

    def fail_io(
        self, reads: bool = True, writes: bool = False, offset: int | list[int] | None = None
    ) -> None:
        """Has requests fail with EIO: all, or those that cover a raw offset."""
        self.heal()
        offsets = [offset] if isinstance(offset, int) else offset
        places = [{"sector": one // 512} for one in offsets] if offsets else [{}]
        rules = [
            {"event": f"{kind}_aio", "iotype": kind, "errno": 5, **where}
            for kind, wanted in (("read", reads), ("write", writes))
            if wanted
            for where in places
        ]
        self._qmp(
            "blockdev-add",
            {
                "driver": "blkdebug",
                "node-name": self._node("fault"),
                "image": self._node("file"),
                "inject-error": rules,
            },
        )
        self._read_through("fault")
        self.faulty = True

    def hang(self) -> None:
        """From now on no read or write ends, and none fails. `heal` lets them all finish."""
        self.throttle(1)
        # A throttle lets one request pass, and has the next wait until that one is paid for.
        first = f'qemu-io -d {self._device} "aio_read -q 0 1M"'
        self._qmp("human-monitor-command", {"command-line": first})
        self.hung = True

    def heal(self) -> None:
        if self.hung:
            self.throttle(None)
            self.hung = False
        if self.faulty:
            self._read_through("file")
            self._qmp("blockdev-del", {"node-name": self._node("fault")})
            self.faulty = False

    def attach(self) -> None:
        """Gives QEMU the disk. A SATA disk is on its command line instead."""
        self.faulty = self.hung = False
        if self.sata:
            return
        self._qmp(
            "blockdev-add",
            {
                "driver": "file",
                "node-name": self._node("file"),
                "filename": str(self.image),
                # A completed write is in the host's page cache, which outlives QEMU.
                "cache": {"no-flush": True},
                "locking": "off",
            },
        )
        self._qmp("blockdev-add", self._raw("file"))
        self._qmp(
            "device_add",
            {
                "driver": "scsi-hd",
                "id": self._device,
                "bus": "nas.0",
                "scsi-id": self.port,
                "lun": 0,
                "drive": self._node("raw"),
                "serial": self.serial,
                "device_id": self.serial,
                "rerror": "report",
                "werror": "report",
                **self.properties,
            },
        )

    def detach(self) -> None:
        assert not self.sata, "QEMU cannot hot-plug a SATA disk"
        self.throttle(None)
        self.hung = False
        self._qmp("device_del", {"id": self._device})
        self.shell.run(f"udevadm wait --removed --timeout={TIMEOUT} {self}")

    @property
    def _device(self) -> str:
        return "sata" if self.sata else f"port{self.port}"

    def _node(self, layer: str) -> str:
        return f"{layer}{self.port}"

    def _raw(self, below: str) -> dict[str, Any]:
        return {"driver": "raw", "node-name": self._node("raw"), "file": self._node(below)}

    def _read_through(self, layer: str) -> None:
        self._qmp("blockdev-reopen", {"options": [self._raw(layer)]})

    def _qmp(self, command: str, args: dict[str, Any]) -> None:
        qmp(self.shell.machine, command, args)

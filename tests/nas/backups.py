"""Backups, as the scenarios set them up, hold them open and look into them."""

from typing import Any

from .disks import Disk
from .images import MIB
from .nas import Nas
from .shell import Result

PASSWORD = "the backup's own SECRET"
# What the scenarios' headers name.
PASSWORD_NAME = ".backup-password"
REPOSITORY = "/var/lib/repository"
LABEL = "BACKUP"


class Backup:
    def __init__(self, nas: Nas, name: str) -> None:
        self.nas, self.name = nas, name
        self.service, self.timer = f"braid-backup-{name}.service", f"braid-backup-{name}.timer"

    def write_password(self, password: str = PASSWORD) -> None:
        self.nas.write(f"{self.nas.mount}/{PASSWORD_NAME}", f"{password}\n", "600")

    def set_up(self) -> "Backup":
        """It also stops the timer, so that no midnight falls into the scenario."""
        self.write_password()
        self.nas.braid(f"backup init {self.name} --yes")
        self.nas.run(f"systemctl stop {self.timer}", code=None)
        return self

    def run(self, code: int = 0) -> Result:
        result = self.nas.braid(f"backup run {self.name} --wait", code)
        self.nas.settle()
        return result

    def status(self) -> Any:
        [status] = self.nas.braid(f"backup status {self.name} --json").json()["backups"]
        return status

    def restic(self, arguments: str) -> Result:
        return self.nas.braid(f"backup restic {self.name} -- {arguments}")

    def newest(self) -> str | None:
        return (self.status()["last_backup"] or {}).get("id")

    def await_newer_than(self, earlier: str | None) -> None:
        self.nas.wait_for(lambda: self.newest() != earlier, "a new backup")
        self.await_end()

    def await_end(self) -> None:
        self.nas.wait_for_unit(self.service, "inactive")
        self.nas.settle()

    def add_ballast(self) -> None:
        """A terabyte of zeros, which takes no room and no backup gets through."""
        self.nas.run(f"truncate -s 1T {self.nas.mount}/zeros")

    def drop_ballast(self) -> None:
        self.nas.run(f"rm {self.nas.mount}/zeros; sync -f {self.nas.mount}")

    def await_storing(self) -> Any:
        def progress() -> Any:
            found = self.status()["progress"]
            return found if found and found["done_bytes"] and found["seconds_left"] else None

        return self.nas.wait_for(progress, "the backup to be under way")

    def start_endless(self) -> None:
        self.add_ballast()
        self.nas.braid(f"backup run {self.name}").says("is running")
        self.await_storing()

    def assert_nothing_is_left(self) -> None:
        left = self.nas.out(
            f"find {self.nas.mount}/.snapshots/backups -mindepth 2 -maxdepth 2;"
            " pgrep -a '^.?restic' || true; grep -s braid-backup/ /proc/[0-9]*/mountinfo || true"
        )
        assert not left, left


def plug_backup_disk(nas: Nas, name: str, size: int = 256 * MIB) -> Disk:
    disk = nas.plug(name, size, removable=True)
    nas.run(f"mkfs.ext4 -q -m0 -L {LABEL} {disk}; udevadm wait --settle /dev/disk/by-label/{LABEL}")
    return disk


def shrink_header_backups(nas: Nas) -> None:
    """Their unused key slots are 32 MiB of noise, which the emulated restic takes long over."""
    nas.run("for f in /var/lib/braid/luks-headers/*; do fallocate -p -o 1M -l 15M $f; done")

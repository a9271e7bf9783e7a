"""The Debian guest. It boots once; after that, scenarios resume a saved copy of it."""

import json
import os
import re
import shutil
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from nas import GIB, Host, Needs, images
from nas.machine import qmp
from nas.shell import Shell

from . import cache
from .commands import output, say
from .image import image
from .qemu import KERNEL_OPTIONS, TUNING, Qemu, hardware

# Read now, these are in the page cache of every scenario.
WARM_UP = """
systemctl is-system-running --wait; udevadm settle
for tool in btrfs mkfs.btrfs cryptsetup dd findmnt journalctl mount sha256sum strace wipefs; do
    $tool --version
done >/dev/null
sync
"""

# The kernel's last words and the waiting requests come last, since a long report loses its start.
DIAGNOSIS = """
journalctl -b -n 50 --no-hostname -o short-monotonic; ps -N --ppid 2 f
dmesg --level=warn,err,crit | tail -n 8; grep -Hv '^ *0 *0$' /sys/block/*/inflight || :
"""

# What decides how a scenario's machine is set up, besides braid.
SET_UP = [
    Path(__file__),
    *(cache.REPOSITORY / f"tests/nas/{name}.py" for name in ("nas", "hardware", "disks", "files")),
]
# In the environment, this lets a scenario start from a bare pool that an earlier build made.
ANY_BUILD = "BRAID_TESTS_POOL_OF_ANY_BUILD"
BINARY = "/usr/local/bin/braid"
TAKE_BINARY = (
    f"blockdev --flushbufs /dev/vdc; read -r size </dev/vdc; dd if=/dev/vdc of={BINARY}"
    " bs=1M iflag=skip_bytes,count_bytes skip=4096 count=$size status=none"
)


class Debian(Host):
    name = "debian"

    def __init__(
        self, directory: Path, binary: Path, guest: str, needs: Needs, tuned: bool = True
    ) -> None:
        self.directory = directory
        # What `upgrade` puts in the place of `binary`.
        self.upgrade_binary = binary
        self._image = image(guest)
        self._kernel_options = f"{KERNEL_OPTIONS} nr_cpus={needs.cores} {TUNING if tuned else ''}"
        self._shares_pools = ANY_BUILD in os.environ and not needs.from_release
        self.qemu = Qemu(directory, hardware(self._image, needs))
        super().__init__(self.qemu)
        version = output("qemu-system-x86_64", "--version")
        machine = cache.key(version, self._kernel_options, WARM_UP, *self.qemu.hardware)
        self._any_build = cache.key(machine, *SET_UP)
        self._this_build = cache.key(self._any_build, binary)
        self._loaded: Path | None = None

        _write_binary_disk(binary, directory / "binary.img")
        self._overlay("state")
        self._booted = cache.entry(f"boot-{machine}", self._boot_once)

    def power_on(self, attach: Callable[[], None], cold: bool) -> bool:
        stage, self._loaded = self._loaded, None
        if cold:
            self._boot("nas.cold", attach)
        elif stage:
            self._resume(stage, attach)
            if self._any_build in stage.name:
                Shell(self.machine).run(TAKE_BINARY)
        else:
            shutil.copy(self._booted / "root.qcow2", self.directory)
            self._resume(self._booted, lambda: None)
            attach()
            Shell(self.machine).run("/usr/local/lib/nas/attach")
        return bool(cold or stage)

    def configure(self, shell: Shell, needs: Needs, variant: str | None) -> None:
        shell.write("/etc/braid/config.json", json.dumps(needs.braid_config(variant)))
        if needs.units:
            shell.run("braid install --yes")
        shell.run("sync -f /etc")

    def upgrade(self, shell: Shell) -> None:
        _write_binary_disk(self.upgrade_binary, self.directory / "binary.img")
        # A new file, because a service may be running the old one.
        shell.run(f"rm {BINARY}; {TAKE_BINARY}; chmod 755 {BINARY}")

    def package(self) -> bytes:
        build = cache.REPOSITORY / "packaging/deb/build"
        options = ("--binary", self.upgrade_binary, "--out", self.directory)
        built = output("env", "DPKG_DEB_COMPRESSOR_TYPE=none", build, *options)
        return Path(built.strip()).read_bytes()

    def save(self, stage: str, state: dict[str, Any]) -> None:
        def fill(directory: Path) -> None:
            self._freeze(directory)
            for disk in (*self.directory.glob("*.qcow2"), *self.directory.glob("disk-*.img")):
                images.copy(disk, directory / disk.name)
            (directory / "nas.json").write_text(json.dumps(state))

        cache.store(self._entry(stage), fill)
        qmp(self.machine, "cont")

    def load(self, stage: str) -> dict[str, Any] | None:
        self._loaded = cache.find(self._entry(stage))
        if not self._loaded:
            return None
        for disk in (*self._loaded.glob("*.qcow2"), *self._loaded.glob("disk-*.img")):
            images.copy(disk, self.directory / disk.name)
        state: dict[str, Any] = json.loads((self._loaded / "nas.json").read_text())
        return state

    def diagnosis(self) -> str:
        """The end of the guest's journal, or of its console if it does not answer."""
        try:
            return self.qemu.spare.execute(DIAGNOSIS, timeout=30)[1]
        except (OSError, AttributeError):
            console = self.directory / "console.log"
            return console.read_text(errors="replace")[-6000:] if console.exists() else ""

    def _entry(self, stage: str) -> str:
        is_shared = self._shares_pools and re.fullmatch(r"pool\d+", stage)
        return f"stage-{self._any_build if is_shared else self._this_build}-{stage}"

    def _boot_once(self, directory: Path) -> None:
        say("Booting the guest, this once")
        self._overlay("root")
        images.create(self.directory / "disk-sata.img", 2 * GIB)
        try:
            self._boot("", lambda: None)
            Shell(self.machine).run(WARM_UP, timeout=900)
            self._freeze(directory)
        except Exception:
            print(self.diagnosis())
            raise
        finally:
            self.qemu.crash()
        shutil.copy(self.directory / "root.qcow2", directory)
        (self.directory / "disk-sata.img").unlink()

    def _boot(self, options: str, attach: Callable[[], None]) -> None:
        self.qemu.boot_arguments = ["-append", f"{self._kernel_options} {options}"]
        super().power_on(attach, cold=True)

    def _freeze(self, directory: Path) -> None:
        qmp(self.machine, "stop")
        qmp(self.machine, "migrate-set-parameters", {"max-bandwidth": 100 * GIB})
        self._migrate("migrate", f"exec:cat >'{directory}/memory'")

    def _resume(self, saved: Path, attach: Callable[[], None]) -> None:
        self.qemu.boot_arguments = ["-incoming", "defer"]
        self.machine.start()
        attach()
        self._migrate("migrate-incoming", f"exec:cat '{saved}/memory'")
        qmp(self.machine, "cont")
        Shell(self.machine).run(f"date -s @{time.time():.3f} >/dev/null")

    def _migrate(self, command: str, uri: str) -> None:
        qmp(self.machine, command, {"uri": uri})
        while (status := qmp(self.machine, "query-migrate").get("status")) != "completed":
            assert status != "failed", f"QEMU could not {command} {uri}"
            time.sleep(0.02)

    def _overlay(self, name: str) -> None:
        base = ("-F", "raw", "-b", self._image / f"{name}.img")
        output("qemu-img", "create", "-f", "qcow2", *base, self.directory / f"{name}.qcow2")


def _write_binary_disk(binary: Path, disk: Path) -> None:
    """A block with the length, then the bytes. The size is fixed: a saved guest knows it."""
    content = binary.read_bytes()
    with disk.open("wb") as file:
        file.write(f"{len(content)}\n".encode().ljust(4096) + content)
        file.truncate(GIB)

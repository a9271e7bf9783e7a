"""A machine with braid on it, as a scenario sees it."""

import hashlib
import itertools
import json
import shlex
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from . import images
from .disks import Disk
from .files import Files
from .hardware import Hardware
from .host import Host
from .jobs import Job, Terminal
from .needs import Needs
from .shell import TIMEOUT, Result

PASSPHRASE = "correct horse battery staple"
PASSPHRASE_FILE = "/root/passphrase"
PASS = f"--passphrase-file {PASSPHRASE_FILE}"
CHEAP_KDF = "--luks-format-arg=--pbkdf=pbkdf2 --luks-format-arg=--pbkdf-force-iterations=1000"

STATE = "/var/lib/braid"
# The one unit directory that is both writable and kept across boots on either system.
UNITS = "/etc/systemd/system.control"
MONITOR_UNIT = "/etc/systemd/system/braid-monitor.service"
RECHECK = "braid-recheck.timer"
# Asking systemd for its jobs costs as much as the monitor does. This starts no program, and gives
# a running monitor up to a second to end first.
LET_MONITOR_RUN = (
    "exec 3<> <(:); for _ in {1..20}; do"
    ' set -- /run/systemd/units/invocation:braid-monitor*.service; [ -L "$1" ] || break;'
    " read -rt 0.05 -u 3 || :; done"
)
CLOSE_MAPPERS = 'for m in /dev/mapper/braid-*; do [ ! -e "$m" ] || cryptsetup close "$m"; done'


def adding(*disks: Disk) -> str:
    return f"add {' '.join(disk.spec for disk in disks)} --yes {PASS} {CHEAP_KDF}"


class Nas(Hardware):
    def __init__(self, host: Host, needs: Needs) -> None:
        super().__init__(host)
        self.needs = needs
        self.mount: str = needs.config.get("mount_point", "/mnt/storage")
        self.files = Files(self, self.mount)
        self._variant: str | None = None
        self._kept = {PASSPHRASE_FILE: PASSPHRASE + "\n"}
        self._checkpoints = itertools.count()

    def braid(self, args: str, code: int | None = 0, timeout: int = TIMEOUT) -> Result:
        return self.run(f"braid {args}", code, timeout)

    def add(self, *disks: Disk, flags: str = "", code: int | None = 0) -> Result:
        return self.braid(f"{adding(*disks)} {flags}", code)

    def unlock(self, flags: str = "", code: int | None = 0) -> Result:
        result = self.braid(f"unlock {PASS} {flags}", code)
        self.settle()
        return result

    def pull(self, *disks: Disk) -> None:
        super().pull(*disks)
        if self.powered:
            self.settle()

    def settle(self) -> None:
        """Waits for the monitor run that an unlock or a pull starts, unless a command blocks it."""
        self.wait_until(
            f"udevadm settle; [ -e {MONITOR_UNIT} ] || exit 0; {LET_MONITOR_RUN};"
            " [[ $(systemctl list-jobs) != *braid-monitor* ]] || {"
            " holder=$(lslocks -rno PID,PATH | sed -n 's| /run/braid-pool.lock||p');"
            ' [ -n "$holder" ] && words=$(tr "\\0" " " <"/proc/$holder/cmdline") &&'
            ' [[ $words == *?* && $words != *" monitor "* ]]; }'
        )

    def lock(self, code: int | None = 0) -> Result:
        return self.braid("lock", code)

    def status(self) -> Any:
        return self.braid("status --json").json()

    def disk_states(self) -> dict[str, str]:
        return {disk["name"]: disk["status"] for disk in self.status()["disks"]}

    def mounted(self) -> bool:
        return self.ok(f"findmnt -t btrfs -M {shlex.quote(self.mount)}")

    def mappers(self) -> list[str]:
        """The names of the disks whose `braid-NAME` mapper exists."""
        names = self.out("cat /dev/null /sys/block/dm-*/dm/name 2>/dev/null || true")
        ours = (name for name in names.split() if name.startswith("braid-"))
        return sorted(name.removeprefix("braid-") for name in ours)

    def unit_state(self, unit: str, key: str = "ActiveState") -> str:
        return self.out(f"systemctl show --value -p {key} {unit}")

    def wait_for_unit(self, unit: str, state: str = "active") -> None:
        self.wait_for(lambda: self.unit_state(unit) == state, f"{unit} to be {state}")

    def journal(self, args: str = "-b") -> str:
        return self.out(f"journalctl --sync; journalctl -q --no-pager -o cat {args}")

    @contextmanager
    def unchanged(self, *disks: Disk, members: bool = True, but: str = "") -> Iterator[None]:
        """Asserts that the block changes no byte of these disks, no state file and no mapper.

        With `members=False` the disks are not the pool's, so only they are flushed, not the pool.
        `but` is a state file that the block may change. So may the monitor's copy of the
        configuration, which its timer renews at any moment.
        """
        sync = "sync" if members else f"sync {' '.join(disk.path for disk in disks)}"
        files = f"find {STATE} -type f ! -name last-valid-config.json ! -path '{but}'"

        def observe() -> dict[str, object]:
            state = self.out(f"{sync}; [ ! -d {STATE} ] || {files} -printf '%p %i %C@\\n'")
            digests = {disk.name: disk.digest() for disk in disks}
            return {"state": sorted(state.splitlines()), "mappers": self.mappers(), **digests}

        # The alert for a disk that has left a locked pool must not fall into the block.
        self.run(f"[ ! -e /etc/systemd/system/{RECHECK} ] || systemctl stop {RECHECK}")
        self.settle()
        before = observe()
        yield
        after = observe()
        assert after == before, f"something changed:\n{before}\n{after}"

    def spawn(self, command: str) -> Job:
        return Job(self, command)

    def terminal(self, command: str) -> Terminal:
        return Terminal(self, command)

    def add_units(self, units: dict[str, str]) -> None:
        """Installs units or drop-ins, by file name, for the rest of the scenario."""
        for name, text in units.items():
            self._kept[f"{UNITS}/{name}"] = text
            self.write(f"{UNITS}/{name}", text)
        self.run("sync; systemctl daemon-reload")

    def switch(self, variant: str | None) -> None:
        """Deploys one of the header's `variants`; None is its plain `config`."""
        self._variant = variant
        self.host.configure(self, self.needs, variant)

    def upgrade(self) -> None:
        """In a scenario with `from_release`, installs the binary under test as a user would."""
        self.host.upgrade(self)
        self.switch(self._variant)

    def suspend(self) -> None:
        self.spawn("sleep 1; systemctl suspend")
        self.wait_suspended()

    def power_on(self) -> None:
        """Comes up quickly after `cut_power`. Only the disks and /var/lib are sure to be kept."""
        self._start(cold=False)
        self.switch(self._variant)
        self._start_services()

    def boot(self) -> None:
        """A real cold boot, after `power_off` or `cut_power`. Slow."""
        self._start(cold=True)
        if self._variant:
            self.switch(self._variant)
        self._start_services()

    def checkpoint(self) -> Callable[[], None]:
        """Saves the disks and braid's state, with the pool locked.

        Returns a function that goes back to them from any state in which nothing
        has the pool open, leaving the pool locked.
        """
        assert not self.mappers(), "lock the pool before a checkpoint"
        name = f"checkpoint{next(self._checkpoints)}"
        saved = f"/var/lib/{name}"
        self.run(f"mkdir {saved}; [ ! -d {STATE} ] || {_copy_state(STATE, saved)}")
        disks, hashes = list(self.disks.values()), dict(self.files.hashes)
        for disk in disks:
            images.copy(disk.image, disk.image.with_suffix(f".{name}"))

        def roll_back() -> None:
            self.settle()
            self.run(
                "! systemctl -q is-active braid-online || systemctl stop braid-online;"
                " umount -a -t btrfs; btrfs device scan --forget; udevadm settle;"
                f" {CLOSE_MAPPERS}; install -dm700 {STATE};"
                f" find {STATE} -mindepth 1 -delete; {_copy_state(saved, STATE)}"
            )
            for disk in disks:
                images.copy(disk.image.with_suffix(f".{name}"), disk.image)
            paths = " ".join(disk.path for disk in disks if disk.port is not None)
            self.run(f"blockdev --flushbufs {paths}; udevadm trigger --settle {paths}")
            self.files.hashes = dict(hashes)

        return roll_back

    def set_up(self) -> None:
        """Reaches the state that the header asks for, from the nearest saved machine."""
        needs = self.needs
        if needs.nic and self.host.boots_configured:
            # braid-wol.service starts at boot, and gives up on a card that comes a minute later.
            self.plug_nic(needs.nic)
        if needs.config and (needs.nic or needs.services):
            # The configuration may name the card or a service, and no saved machine has those.
            self._reach_pool()
            self._add_card_and_services()
            self._configure_and_unlock()
            return
        config = hashlib.sha256(json.dumps(needs.braid_config()).encode()).hexdigest()[:8]
        ready = f"pool{needs.pool}-config{config}-locked{needs.locked:d}"
        if not self._resume(ready):
            self._reach_pool()
            self._configure_and_unlock()
            self._save(ready)
        self._add_card_and_services()

    def _reach_pool(self) -> None:
        made = f"pool{self.needs.pool}"
        if not self._resume(made):
            self._make_pool()
            self._save(made)

    def _configure_and_unlock(self) -> None:
        self.switch(None)
        if self.needs.pool and not self.needs.locked:
            self.unlock()

    def _add_card_and_services(self) -> None:
        if self.needs.nic and not self.host.boots_configured:
            self.plug_nic(self.needs.nic)
        self._start_services()

    def _make_pool(self) -> None:
        if self.needs.sata:
            disk = self._new_disk("sata", 2 * images.GIB, {})
            disk.sata, disk.port = True, -1
        names = "abcdefgh"[: self.needs.pool]
        members = self.plug_many(*names)
        self._start(cold=False)
        if members:
            # Made with the default configuration, so that every scenario can share it.
            self.write("/run/default.json", "{}")
            self.add(*members, flags="--config /run/default.json")
            self.files.root = "/mnt/storage"
            self.files.store("photo", "letter")
            self.files.root = self.mount
            self.braid("lock --config /run/default.json")

    def _start(self, cold: bool) -> None:
        intact = self._switch_on(cold)
        self.run("systemctl is-system-running --wait", code=None, timeout=2 * TIMEOUT)
        for path, text in self._kept.items():
            self.write(path, text)
        if not intact and len(self._kept) > 1:
            self.run("systemctl daemon-reload")
        self._await_disks(self._plugged())

    def _start_services(self) -> None:
        if self.needs.services:
            self.run(f"systemctl start {' '.join(self.needs.services)}")

    def _save(self, stage: str) -> None:
        self.run("udevadm settle; sync")
        disks = [(disk.name, disk.sata, disk.port) for disk in self.disks.values()]
        self.host.save(stage, {"disks": disks, "hashes": self.files.hashes})

    def _resume(self, stage: str) -> bool:
        state = self.host.load(stage)
        if state is None:
            return False
        for name, sata, port in state["disks"]:
            self.disks[name] = Disk(self, name, sata=sata, port=port)
        self._ports_used = self.needs.pool
        self.files.hashes = state["hashes"]
        self._switch_on(cold=False)
        return True


def _copy_state(source: str, target: str) -> str:
    """Header backups are large and only ever replaced whole, so those are linked."""
    return (
        f'for f in {source}/*; do case $f in *"*") ;;'
        f' */luks-headers) cp -al "$f" {target} ;; *) cp -a "$f" {target} ;; esac; done'
    )

"""The soak's owner, who obeys braid and otherwise does only what needs hands or a choice."""

import itertools
import re
import shlex

from .advice import advised_by, obey
from .changes import replacing
from .disks import Disk
from .images import KIB
from .nas import Nas
from .shell import Result

MOST_ROUNDS = 30
FILE_BYTES = 300 * KIB


class Owner:
    def __init__(self, nas: Nas) -> None:
        self.nas = nas
        self.members = sorted(nas.disks)
        # A disk that has been pulled and is not to be plugged in again yet.
        self.away: str | None = None
        self.spares: list[str] = []
        self.restored: list[str] = []
        self.has_deleted_snapshots = False
        self._numbers = itertools.count()

    def unused_disk(self) -> Disk:
        """A disk that is no member and no spare, plugged in."""
        taken = self.members + self.spares
        unused = [disk for name, disk in self.nas.disks.items() if name not in taken]
        disk = unused[0] if unused else self.nas.plug(f"n{next(self._numbers)}")
        if disk.port is None:
            self.nas.replug(disk)
        return disk

    def set_right(self, ended: Result | None = None) -> str:
        """Follows `Next:` from the command that has `ended`, and returns the verdict.

        It stops at a healthy pool, or at a mounted one that lacks only the disk that is away.
        """
        said = []
        for _ in range(MOST_ROUNDS):
            refusal = ended if ended and ended.code else None
            if refusal and (command := advised_by(refusal)):
                said.append(shlex.join(command))
                ended = obey(self.nas, command)
                continue
            status = self.nas.status()
            self.members = [disk["name"] for disk in status["disks"] if disk["status"] != "joining"]
            self.spares = [spare["name"] for spare in status["spares"]]
            self.away = self.away if self.away in self.members else None
            advice = status["next_action"]
            if refusal and (
                found := re.search("^Next: (?!`braid status)(.*)", refusal.err, re.MULTILINE)
            ):
                advice = found[1]
            elif status["next_command"]:
                said.append(shlex.join(status["next_command"]))
                ended = obey(self.nas, status["next_command"])
                continue
            is_waiting = re.match(rf"(reconnect|check the cables of) {self.away}\b", advice or "")
            if advice is None or (status["fsid"] and is_waiting):
                return str(status["verdict"].partition(":")[0])
            said.append(advice)
            ended = self._by_hand(advice, status["damaged_files"])
        raise AssertionError("the advice goes in circles:\n" + "\n".join(said))

    def _by_hand(self, advice: str, damaged: list[str]) -> Result | None:
        """Every fault but a disk that is away has been mended, as a loose cable would be."""
        nas, commands = self.nas, re.findall("`(.*?)`", advice)
        if "delete the damaged files" in advice:
            names = [path.removeprefix(f"{nas.mount}/") for path in damaged]
            nas.run(f"rm {shlex.join(damaged)}")
            nas.files.store(*names, size=FILE_BYTES)
            self.restored += names
            return None
        if deletions := [one for one in commands if one.startswith("braid snapshot delete")]:
            nas.run(f"{deletions[0]} --yes")
            # The first wakes the cleaner, which would otherwise wait for the next commit.
            nas.run(f"btrfs filesystem sync {nas.mount}; btrfs subvolume sync {nas.mount}")
            self.has_deleted_snapshots = True
            return None
        if "-dusage" in advice:
            for usage in (0, 50):
                nas.run(f"btrfs balance start -dusage={usage} {nas.mount}")
            return None
        # Files are only ever written whole here, so the block is one that btrfs had yet to free.
        if "holds on to a bad block" in advice:
            return obey(nas, shlex.split(commands[-1]))
        if "If the fault was a cable's" in advice or "look again" in advice or "salvage" in advice:
            return obey(nas, shlex.split(commands[-1]))
        if keep := [one for one in commands if one.startswith("braid unlock --keep ")]:
            if self.away and f"attach {self.away}" in advice:
                self.bring_back()
                return None
            nas.lock()
            return obey(nas, shlex.split(keep[0]))
        if self.away and "braid unlock --allow-degraded" in commands and not nas.mounted():
            return obey(nas, ["braid", "unlock", "--allow-degraded"])
        if self.away and re.search("cables|attach|reconnect", advice):
            self.bring_back()
            return None
        runnable = [one for one in commands if "NAME" not in one and one != "braid status"]
        assert runnable, f"a dead end: {advice}"
        return obey(nas, shlex.split(runnable[0]))

    def bring_back(self) -> None:
        assert self.away
        self.nas.replug(self.nas.disks[self.away])
        self.away = None

    def replacement(self, old: str) -> str:
        if self.spares:
            return f"replace --old {old} --new {self.spares[0]} --yes"
        return replacing(old, self.unused_disk()) + " --wipe"

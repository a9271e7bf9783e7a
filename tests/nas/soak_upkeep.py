"""The soak's work on keys, names and backups, for a pool with all its disks."""

import json
import random
from collections.abc import Callable

from .advice import obey
from .backups import PASSWORD, REPOSITORY, shrink_header_backups
from .nas import PASS
from .shell import Result
from .snapshots import in_pool
from .soak_owner import Owner

# Only /var/lib outlasts a power cut.
KEPT = "/var/lib/soak"
WITH_BACKUP = f"--config {KEPT}/config.json"


class Upkeep:
    def __init__(
        self, owner: Owner, dice: random.Random, with_a_fault: Callable[[str], Result | None]
    ) -> None:
        self.nas, self.owner, self.dice, self.with_a_fault = owner.nas, owner, dice, with_a_fault
        away = {"repository": REPOSITORY, "password_file": f"{KEPT}/password", "keep": {"daily": 1}}
        self.nas.write(f"{KEPT}/password", PASSWORD, "600")
        self.nas.write(f"{KEPT}/config.json", json.dumps({"backups": {"away": away}}))
        self.nas.run(f"braid {WITH_BACKUP} backup init away --yes; sync")

    def add_and_remove_a_key(self) -> None:
        for command in f"enroll {KEPT} --generate", "key remove key_file --yes":
            self.owner.set_right(self.with_a_fault(f"{command} {PASS}"))
            # A kill may have come before the journal was written.
            if ("key_file" in self.nas.status()["keys"]) != ("enroll" in command):
                self.nas.braid(f"{command} {PASS}")
            self.nas.braid(f"key verify --key-file {KEPT}/braid.key", int("remove" in command))

    def rename_there_and_back(self) -> None:
        name = self.dice.choice(self.owner.members)
        for old, new in (name, "renamed"), ("renamed", name):
            self.owner.set_right(self.with_a_fault(f"rename {old} {new} --yes"))
            if old in self.owner.members:
                self.nas.braid(f"rename {old} {new} --yes")
                self.owner.set_right()

    def back_up_and_restore(self) -> None:
        self._back_up()
        name = self.dice.choice(sorted(self.nas.files.hashes))
        in_pool(self.nas, f"rm {name}; braid {WITH_BACKUP} restore {name} --from away --yes")

    def lose_every_copy_and_heal(self) -> None:
        nas = self.nas
        self._back_up()
        address = nas.files.address("photo")
        for disk in (nas.disks[name] for name in self.owner.members):
            if offset := nas.files.copy_on(disk, address):
                disk.corrupt(offset)
        obey(nas, ["braid", "scrub", "start"])
        assert f"{nas.mount}/photo" in nas.status()["damaged_files"]
        nas.braid(f"{WITH_BACKUP} heal --yes")

    def _back_up(self) -> None:
        shrink_header_backups(self.nas)
        self.owner.set_right(self.with_a_fault(f"{WITH_BACKUP} backup run away --wait --yes"))
        self.nas.braid(f"{WITH_BACKUP} backup run away --wait")

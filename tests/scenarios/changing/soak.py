"""A seeded run of changes, faults and restores, with an owner who does what `Next:` says.

Each file reads back right or has been named by `status`, and HEALTHY means that any one disk can be
pulled, or any two of a pool with three copies. BRAID_SOAK_SEED=N runs that seed alone: one from 100 on
has three copies and a spare, and one from 200 on also changes keys and names, and heals from backups.
"""

#: pool = 3
#: units = false
#: full = true
#: cost = 120

import itertools
import os
import random

from nas import FULL, KIB, PASS, adding
from nas.advice import obey
from nas.changes import adding_spare
from nas.lifecycle import path_with
from nas.snapshots import in_pool, listed, take
from nas.soak_owner import FILE_BYTES, Owner
from nas.soak_upkeep import Upkeep

CHOSEN_SEED = os.environ.get("BRAID_SOAK_SEED")
SEEDS = [int(CHOSEN_SEED)] if CHOSEN_SEED else [1, 2, 3, 100, 200] if FULL else [1, 200]
STEPS = int(os.environ.get("BRAID_SOAK_STEPS") or (200 if FULL else 4))

# Holds braid just before and just after the kernel's part of a rebuild.
HOLD = (
    "hold() {{ touch /run/$1; while [ -e /run/$1 ] && [ -e /run/holding ]; do sleep 0.2; done; }};"
    ' hold before; {btrfs} "$@"; code=$?; hold after; exit $code'
)

# Checks the files' hashes with just these devices, with stock tools and writing nothing.
READ_FROM = """
btrfs device scan --forget >/dev/null
mount -t btrfs -o ro,degraded,rescue=nologreplay,device={options} {first} {mount}
(cd {mount}; sha256sum --quiet -c /run/hashes)
umount {mount}
"""


class Soak:
    def __init__(self, nas):
        self.nas = nas
        self.owner = Owner(nas)
        self.random = random.Random()
        # Its own sequence, so that a seed's faults do not depend on it.
        self.whim = random.Random()
        self.snapshot = None
        self.is_proof_owed = False
        self.copies = 2
        self.upkeep = None

    def choices(self):
        always = [self.write, self.write, self.relock, self.cut_power]
        if self.owner.away:
            return [*always, self.rejoin, self.rejoin, self.replace, self.replace, self.drop]
        faults = [self.rot_and_scrub, self.fail_reads, self.fail_writes, self.fail_writes]
        if self.copies == 3:
            faults += [self.pull_two, self.pull_two, self.convert_there_and_back]
        if upkeep := self.upkeep:
            faults += [upkeep.add_and_remove_a_key, upkeep.rename_there_and_back]
            faults += [upkeep.back_up_and_restore, upkeep.lose_every_copy_and_heal]
        return [*always, *faults, self.hang, self.pull, self.pull, self.replace, self.resize]

    def some_disk(self):
        working = [name for name in self.owner.members if name != self.owner.away]
        return self.nas.disks[self.random.choice(working)]

    def write(self):
        number = self.random.randrange(8)
        name, nocow = f"file{number}", number < 3
        size = FILE_BYTES if number < 7 else KIB
        self.nas.files.store(name, size=size, nocow=nocow)

    def relock(self):
        self.nas.lock()

    def cut_power(self):
        self.nas.cut_power()
        self.nas.power_on()

    def pull(self):
        disk = self.some_disk()
        self.owner.away = disk.name
        self.nas.pull(disk)
        self.write()

    def pull_two(self):
        disks = [self.nas.disks[name] for name in self.random.sample(self.owner.members, 2)]
        for disk in disks:
            self.nas.pull(disk)
            self.write()
        self.nas.replug(*disks)

    def convert_there_and_back(self):
        self.owner.set_right(self.change("redundancy --data 2 --yes"))
        return self.change("redundancy --data 3 --yes")

    def keep_three_copies_and_a_spare(self):
        """A disk that was dropped or a spare that stepped in is made up for."""
        nas, owner = self.nas, self.owner
        while not owner.away and len(owner.members) < 3:
            owner.set_right(nas.braid(adding(owner.unused_disk()) + " --wipe", code=None))
        if not owner.away and nas.status()["redundancy"]["data_copies"] < 3:
            owner.set_right(nas.braid("redundancy --data 3 --yes", code=None))
        if not owner.away and not owner.spares:
            owner.set_right(self.change(adding_spare(owner.unused_disk()) + " --wipe"))

    def rot(self, disk):
        """Spoils one copy of a file that has checksums."""
        checksummed = {"photo", "letter", "file3", "file4", "file5", "file6"}
        name = self.random.choice(sorted(checksummed & self.nas.files.hashes.keys()))
        if offset := self.nas.files.copy_on(disk, self.nas.files.address(name)):
            print(f"--> {name} rots on {disk.name}")
            disk.corrupt(offset)

    def rot_and_scrub(self):
        self.rot(self.some_disk())
        obey(self.nas, ["braid", "scrub", "start"])

    def fail_reads(self):
        disk = self.some_disk()
        disk.fail_io()
        self.nas.files.verify()
        disk.heal()

    def fail_writes(self):
        disk = self.some_disk()
        disk.fail_io(reads=False, writes=True)
        self.write()
        disk.heal()

    def hang(self):
        disk = self.some_disk()
        disk.hang()
        writer = self.nas.spawn(f"cd {self.nas.mount}; date >stamp; sync -f .")
        named = f"{disk.name} ("
        self.nas.wait_for(lambda: named in str(self.nas.status()["problems"]), "the hang's name")
        disk.heal()
        writer.wait()

    def rejoin(self):
        name = self.owner.away
        self.owner.bring_back()
        flags = self.random.choice(["", "--full "])
        return self.change(f"rejoin {name} {flags}--yes {PASS}", rebuilt=name)

    def replace(self):
        old = self.owner.away or self.some_disk().name
        return self.change(self.owner.replacement(old), rebuilt=old)

    def drop(self):
        self.nas.lock()
        self.owner.set_right()
        if len(self.owner.members) > 2 and self.owner.away:
            return self.change("remove-missing --yes")
        return None

    def resize(self):
        if len(self.owner.members) > self.random.choice([self.copies, self.copies + 1]):
            return self.change(f"remove {self.some_disk().name} --yes")
        return self.change(adding(self.owner.unused_disk()) + " --wipe")

    def change(self, command, rebuilt=None):
        faults = ["none", "kill", "cut", *(["reads", "writes", "rot", "pull"] if rebuilt else [])]
        fault = self.random.choice(faults)
        print(f"--> {command.split(' --yes')[0]}, with the fault: {fault}")
        if fault == "none":
            return self.nas.braid(command, code=None)
        if fault in ("kill", "cut"):
            return self.interrupt(command, fault == "cut")
        others = [name for name in self.owner.members if name != rebuilt]
        return self.harm_rebuild(command, fault, self.nas.disks[self.random.choice(others)])

    def interrupt(self, command, cuts_power):
        nas, step = self.nas, self.random.randint(2, 9)
        job = nas.spawn(f"exec braid {command}")

        def is_far_enough():
            running, output = job.look()
            return not running or output.count("\n- ") >= step

        nas.wait_for(is_far_enough)
        nas.run(f"kill -KILL {job.pid}", code=None)
        ended = job.wait(None)
        if cuts_power:
            self.cut_power()
            return None
        return ended

    def harm_rebuild(self, command, fault, disk):
        """A second fault that lasts for as long as the kernel copies."""
        nas = self.nas
        path = path_with(
            nas, "btrfs", "'replace start'*", HOLD.format(btrfs=nas.out("type -P btrfs"))
        )
        nas.run("rm -f /run/before /run/after; touch /run/holding")
        job = nas.spawn(f"exec env {path} braid {command}")

        def reaches(point):
            nas.wait_until(f"[ -e /run/{point} ] || [ -s {job.files}.code ]")
            return job.running()

        if reaches("before"):
            print(f"--> the second fault falls on {disk.name}")
            if fault == "rot":
                self.rot(disk)
            elif fault == "pull":
                nas.pull(disk)
            else:
                disk.fail_io(reads=fault == "reads", writes=fault == "writes")
            nas.run("rm /run/before")
            reaches("after")
            disk.heal()
        nas.run("rm /run/holding")
        ended = job.wait(None)
        if disk.port is None:
            nas.replug(disk)
        if fault == "rot":
            # No program can know of rot that nothing has read.
            self.owner.set_right(ended)
            return obey(nas, ["braid", "scrub", "start"])
        return ended

    def use_snapshots(self):
        """Takes one, or brings a file back as it was in the last."""
        nas = self.nas
        if self.snapshot is None or self.whim.random() < 0.3:
            nas.braid("snapshot delete --all --yes")
            self.snapshot = take(nas), dict(nas.files.hashes)
        if self.whim.random() < 0.5:
            taken, hashes = self.snapshot
            name = self.whim.choice(sorted(hashes))
            print(f"--> {name} is restored")
            in_pool(nas, f"rm {name}; braid restore {name} --at {taken}")
            nas.files.hashes[name] = hashes[name]
            nas.files.verify()

    def step(self):
        if self.copies == 3:
            self.keep_three_copies_and_a_spare()
        self.use_snapshots()
        action = self.random.choice(self.choices())
        print(f"=== {action.__name__}")
        ended = action()
        self.nas.braid("monitor", code=None)
        self.is_proof_owed |= action not in (self.write, self.relock, self.hang)
        verdict = self.owner.set_right(ended)
        assert verdict == ("DEGRADED" if self.owner.away else "HEALTHY"), verdict
        self.nas.files.verify()
        if self.snapshot and self.snapshot[0] not in listed(self.nas):
            assert self.owner.has_deleted_snapshots, "a snapshot is gone"
            self.snapshot, self.owner.has_deleted_snapshots = None, False
        if verdict == "HEALTHY" and self.is_proof_owed:
            self.prove_that_disks_can_go()

    def prove_that_disks_can_go(self):
        nas = self.nas
        nas.write("/run/hashes", "".join(f"{h}  {name}\n" for name, h in nas.files.hashes.items()))
        staying = len(self.owner.members) - (nas.status()["redundancy"]["data_copies"] - 1)
        nas.run(f"umount {nas.mount}; udevadm settle")
        for names in itertools.combinations(self.owner.members, staying):
            paths = [nas.disks[name].mapper for name in names]
            options = ",device=".join(paths)
            nas.run(READ_FROM.format(options=options, first=paths[0], mount=nas.mount))
        nas.braid(f"unlock {PASS}")
        self.is_proof_owed = False


def run(nas):
    soak = Soak(nas)
    for seed in SEEDS:
        soak.copies = 3 if seed >= 100 else 2
        soak.upkeep = Upkeep(soak.owner, soak.random, soak.change) if seed >= 200 else None
        soak.random.seed(seed)
        soak.whim.seed(seed)
        for number in range(STEPS):
            print(f"=== seed {seed}, step {number}")
            soak.step()
    print(f"=== files that were named as damaged, and restored: {len(soak.owner.restored)}")

"""A seeded run of changes, writes, unplugs, kills and power cuts loses no file."""

#: pool = 3
#: cost = 35

import itertools
import random

from nas import FULL, KIB, PASS, adding
from nas.changes import JOURNAL, RECOVER, outcome, reclaim_chunks, replacing

STEPS = 200 if FULL else 4
KILLED = 137
RECOVER_ANYHOW = f"{RECOVER} --allow-degraded --cancel-balance"


class Soak:
    def __init__(self, nas):
        self.nas = nas
        self.random = random.Random(1)
        self.members = set("abc")
        self.away = None
        self.spares = []
        self.names = (f"n{number}" for number in itertools.count())

    def choices(self):
        always = [self.write, self.relock, self.cut_power]
        if self.away:
            return [*always, self.rejoin, self.rejoin, self.replace, self.replace, self.drop]
        return [*always, self.pull, self.pull, self.replace, self.resize, self.resize]

    def write(self):
        name, size = f"file{self.random.randrange(8)}", self.random.choice([1, 300]) * KIB
        self.nas.files.store(name, size=size, nocow=self.random.random() < 0.3)

    def unlock(self):
        self.nas.unlock("--allow-degraded" if self.away else "")

    def relock(self):
        self.nas.lock()
        self.unlock()

    def cut_power(self):
        self.nas.cut_power()
        self.nas.power_on()
        self.unlock()

    def pull(self):
        self.away = self.random.choice(sorted(self.members))
        self.nas.pull(self.nas.disks[self.away])
        self.write()

    def rejoin(self):
        self.nas.replug(self.nas.disks[self.away])
        self.change(f"rejoin {self.away} --yes {PASS}", self.members)

    def replace(self):
        old, new = self.away or self.random.choice(sorted(self.members)), self.spare()
        self.change(replacing(old, new) + " --wipe", self.members - {old} | {new.name})

    def drop(self):
        self.relock()
        if len(self.members) > 2:
            self.shrink("remove-missing --yes", self.members - {self.away})

    def resize(self):
        if len(self.members) > self.random.choice([2, 3]):
            old = self.random.choice(sorted(self.members))
            self.shrink(f"remove {old} --yes", self.members - {old})
        else:
            new = self.spare()
            self.change(adding(new) + " --wipe", self.members | {new.name})

    def shrink(self, command, members):
        plan = self.nas.braid(f"{command} --dry-run", code=None)
        if plan.code:
            reclaim_chunks(self.nas, plan)
        self.change(command, members)

    def spare(self):
        """A disk that has left the pool, or else a blank one."""
        if not self.spares:
            return self.nas.plug(next(self.names))
        disk = self.spares.pop()
        if disk.port is None:
            self.nas.replug(disk)
        return disk

    def change(self, command, members):
        nas = self.nas
        fault, step = self.random.choice(["none", "kill", "cut"]), self.random.randint(2, 6)
        job = nas.spawn(f"exec braid {command}")
        if fault == "none":
            self.see_through(job.wait(None))
        else:
            nas.wait_for(lambda: job.output().count("- ") >= step or not job.running())
            nas.run(f"kill -KILL {job.pid}", code=None)
            if (ended := job.wait(None)).code != KILLED:
                self.see_through(ended)
            if fault == "cut":
                nas.cut_power()
                nas.power_on()
            if nas.ok(f"[ -e {JOURNAL} ]"):
                self.see_through(nas.braid(RECOVER_ANYHOW, code=None))
            elif not nas.mounted():
                nas.unlock()
        self.spares += [nas.disks[name] for name in sorted(self.members - members)]
        self.members, self.away = members, None

    def see_through(self, result):
        """Nearly empty chunks pile up on these small disks. No other failure is allowed."""
        if result.code:
            reclaim_chunks(self.nas, result)
            self.nas.braid(RECOVER_ANYHOW)

    def check(self):
        self.nas.settle()
        found = outcome(self.nas)
        assert found["status"] == ("degraded" if self.away else "intact"), found
        assert set(found["members"]) == self.members, found


def run(nas):
    soak = Soak(nas)
    for number in range(STEPS):
        action = soak.random.choice(soak.choices())
        print(f"=== step {number}: {action.__name__}")
        action()
        soak.check()

"""A rejoin, quick or full, is finished by recover after a SIGKILL at any step boundary."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 70

from nas import PASS
from nas.changes import kill_at_every_step, lose
from nas.records import read_from_alone


def run(nas):
    nas.unlock()
    nas.files.store("database", nocow=True)
    for flags in "", "--full":
        nas.lock()
        lose(nas, "a")
        nas.files.store("database")
        nas.lock()
        nas.replug(nas.disks["a"])
        kill_at_every_step(nas, f"rejoin a {flags} --yes {PASS}", "ab", unlock="--allow-degraded")
        read_from_alone(nas, "a")

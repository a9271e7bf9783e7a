"""A rejoin is finished by recover after a SIGKILL at any step boundary."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 40

from nas import PASS
from nas.changes import kill_at_every_step, lose


def run(nas):
    lose(nas, "a")
    nas.lock()
    nas.replug(nas.disks["a"])
    kill_at_every_step(nas, f"rejoin a --yes {PASS}", "ab", unlock="--allow-degraded")

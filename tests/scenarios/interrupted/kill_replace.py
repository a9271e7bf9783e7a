"""A replace is finished by recover after a SIGKILL at any step boundary."""

#: pool = 1
#: locked = true
#: units = false
#: cost = 35

from nas import GIB
from nas.changes import kill_at_every_step, replacing


def run(nas):
    kill_at_every_step(nas, replacing("a", nas.plug("b", 3 * GIB)), "b")

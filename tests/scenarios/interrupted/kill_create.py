"""Creating a pool is finished by recover after a SIGKILL at any step boundary."""

#: units = false
#: cost = 35

from nas import adding
from nas.changes import kill_at_every_step


def run(nas):
    a, b = nas.plug_many("a", "b")
    nas.run(f"mkswap -q {a}")
    kill_at_every_step(nas, adding(a, b) + " --wipe", "ab", unlock=None)

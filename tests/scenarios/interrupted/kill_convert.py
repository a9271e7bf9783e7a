"""A conversion, up or down, is finished by recover after a SIGKILL at any step boundary."""

#: pool = 3
#: locked = true
#: units = false
#: cost = 40

from nas import FULL
from nas.changes import kill_at_every_step


def run(nas):
    kill_at_every_step(nas, "redundancy --data 3 --yes", "abc", copies=3)
    if FULL:
        nas.lock()
        kill_at_every_step(nas, "redundancy --data 2 --metadata 2 --yes", "abc")

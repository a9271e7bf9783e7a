"""An add is finished by recover after a SIGKILL at any step boundary."""

#: pool = 1
#: locked = true
#: units = false
#: cost = 30

from nas import adding
from nas.changes import kill_at_every_step


def run(nas):
    kill_at_every_step(nas, adding(nas.plug("b")), "ab")

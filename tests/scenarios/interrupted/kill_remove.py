"""A remove is finished by recover after a SIGKILL at any step boundary."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 20

from nas.changes import kill_at_every_step


def run(nas):
    kill_at_every_step(nas, "remove a --yes", "b")

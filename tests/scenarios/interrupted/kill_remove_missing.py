"""Dropping a dead disk is finished by recover after a SIGKILL at any step boundary."""

#: pool = 3
#: locked = true
#: units = false
#: cost = 35

from nas.changes import kill_at_every_step, lose


def run(nas):
    lose(nas, "a")
    nas.lock()
    kill_at_every_step(nas, "remove-missing --yes", "bc", unlock="--allow-degraded")

"""Each change of a spare or a name is finished by recover after a SIGKILL at any step boundary."""

#: pool = 1
#: locked = true
#: units = false
#: cost = 100

from nas import FULL, PASS
from nas.changes import adding_spare, kill_at_every_step


def run(nas):
    b, c = nas.plug_many("b", "c")
    changes = [
        (adding_spare(b), "a", "b"),
        # The spare takes the old disk's place, and then its name.
        (f"replace --old a --new a={b} --yes {PASS}", "a", ""),
        ("rename a z --yes", "z", ""),
    ]
    for command, members, spares in changes:
        kill_at_every_step(nas, command, members, spares=spares)
        nas.lock()
    nas.unlock()
    nas.braid(adding_spare(c))
    nas.lock()
    kill_at_every_step(nas, "spare remove c --yes", "z")
    if FULL:
        nas.braid(f"{adding_spare(c)} --wipe")
        nas.lock()
        kill_at_every_step(nas, "replace --old z --new c --yes", "c")

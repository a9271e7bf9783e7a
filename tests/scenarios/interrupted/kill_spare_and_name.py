"""Each change of a spare or a name is finished by recover after a SIGKILL at any step boundary."""

#: pool = 1
#: locked = true
#: units = false
#: cost = 60

from nas import FULL, PASS
from nas.changes import adding_spare, kill_at_every_step


def run(nas):
    b, c = nas.plug_many("b", "c")
    # kill_add kills the same formatting.
    if FULL:
        kill_at_every_step(nas, adding_spare(b), "a", spares="b")
    else:
        nas.unlock()
        nas.braid(adding_spare(b))
    nas.lock()

    # The spare takes the old disk's place, and then its name by the steps of a rename.
    kill_at_every_step(nas, f"replace --old a --new a={b} --yes {PASS}", "a")
    nas.braid(adding_spare(c))
    nas.lock()
    kill_at_every_step(nas, "spare remove c --yes", "a")

    if FULL:
        nas.lock()
        kill_at_every_step(nas, "rename a z --yes", "z")
        nas.braid(f"{adding_spare(c)} --wipe")
        nas.lock()
        kill_at_every_step(nas, "replace --old z --new c --yes", "c")

"""A disk drops out while a dead one is replaced. Once it is back, the advice makes the pool whole."""

#: pool = 4
#: units = false
#: waits = true
#: cost = 70

from nas.advice import follow_advice, obey, verdict
from nas.changes import add_ballast, assert_whole, hurry, lose, replacing, run_into, slow_down


def run(nas):
    b, e = nas.disks["b"], nas.plug("e")
    # New chunks go to the emptiest disks, so a and b share these.
    add_ballast(nas)
    nas.lock()
    lose(nas, "a")
    slow_down(nas)
    job = run_into(nas, replacing("a", e), "rebuild")
    nas.pull(b)
    job.wait(1)
    for name in "cd":
        nas.disks[name].throttle(None)
    nas.replug(b)
    b.throttle(None)
    nas.lock()

    command = nas.status()["next_command"]
    assert command == ["braid", "unlock", "--keep", "c"], command
    assert obey(nas, command).says("Readmitted although stale: b").code == 0
    hurry(nas)
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    assert_whole(nas, "bcde")

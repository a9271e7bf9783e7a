"""With three copies, any two of four disks can go, and both come back."""

#: pool = 4
#: units = false
#: cost = 70

from itertools import combinations

from nas import FULL, PASS
from nas.advice import follow_advice, verdict
from nas.changes import assert_whole
from nas.records import as_new_machine, read_from_alone


def can_fail(nas):
    return nas.status()["redundancy"]["disks_that_can_fail"]


def run(nas):
    a, b, c, d = nas.disks.values()
    nas.files.store("database", nocow=True)
    assert can_fail(nas) == 1
    nas.braid("redundancy --data 3 --yes").says("three copies; 2 disks can fail")
    assert_whole(nas, "abcd", copies=3)

    nas.lock()
    # The other two go below.
    for pair in combinations((a, b, c, d), 2) if FULL else [(a, b)]:
        nas.pull(*pair)
        nas.unlock("--read-only")
        assert can_fail(nas) == 0
        nas.files.verify()
        nas.lock()
        nas.replug(*pair)
    nas.pull(a, b, c)
    nas.unlock("--allow-degraded", code=2).says("more disks are gone than RAID1C3 survives")
    nas.replug(a, b, c)

    # They drop out in turn, and a machine that has only the other two goes on with them.
    nas.unlock()
    nas.pull(d)
    assert can_fail(nas) == 1
    nas.braid("monitor", code=1)
    nas.files.store("database", "without-one")
    nas.pull(c)
    nas.files.store("database", "without-two")
    nas.lock()
    as_new_machine(nas)
    nas.unlock(code=2).says("Without them the pool has no redundancy")
    nas.unlock("--allow-degraded")
    nas.files.store("database", "degraded")
    nas.braid("remove-missing --yes", code=1).says("3 for c and 4 for d")

    # The token of c still says that d is away when d has long been back.
    nas.replug(d)
    assert "- rebuild" not in nas.braid(f"rejoin d --yes {PASS}").err
    nas.replug(c)
    assert follow_advice(nas)[0] == "braid rejoin c"
    assert verdict(nas) == "HEALTHY" and can_fail(nas) == 2
    assert_whole(nas, "abcd", copies=3)
    read_from_alone(nas, "c", "d")

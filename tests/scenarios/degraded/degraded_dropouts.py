"""With no monitor, a dropout is recorded at lock; after a power cut, the superblocks tell."""

#: pool = 2
#: units = false
#: cost = 45

from nas import PASS
from nas.nas import STATE
from nas.records import as_new_machine, went_on_without


def run(nas):
    a, b = nas.disks.values()
    nas.lock()
    roll_back = nas.checkpoint()

    nas.unlock()
    nas.pull(b)
    nas.files.store("new")
    nas.run(f"find {STATE} -mindepth 1 -delete")
    nas.lock()
    assert went_on_without(nas, a) == ["b"]
    nas.replug(b)
    as_new_machine(nas)
    assert nas.disk_states() == {"a": "offline", "b": "stale"}

    # A disk can also stay attached and take no more writes.
    roll_back()
    nas.unlock()
    a.fail_io(reads=False, writes=True)
    nas.files.store("new")
    nas.lock()
    a.heal()
    assert went_on_without(nas, b) == ["a"]

    roll_back()
    nas.unlock()
    nas.pull(b)
    for _ in range(2):
        nas.files.store("photo")
    nas.run(f"sync -f {STATE}")
    nas.cut_power()
    nas.replug(b)
    nas.power_on()
    assert went_on_without(nas, a) == []
    with nas.unchanged(a, b):
        nas.unlock(code=2).says("older than the others", "braid rejoin b")
        nas.braid(f"rejoin a --yes {PASS}", code=2).says("braid rejoin b")
        nas.unlock("--read-only")
        assert nas.mappers() == ["a"]
        nas.files.verify()
        nas.lock()
    stale_copy = b.digest()
    nas.unlock("--allow-degraded")
    assert nas.mappers() == ["a"] and went_on_without(nas, a) == ["b"]
    nas.files.verify()
    nas.lock()
    with nas.unchanged(b):
        nas.unlock(code=2).says("is stale", "braid rejoin b", "--allow-degraded")
    assert b.digest() == stale_copy

"""A disk that was away is stale until it rejoins; then it alone holds every file, NOCOW too."""

#: pool = 2
#: units = false
#: full = true
#: cost = 40

from nas import PASS
from nas.records import went_on_without


def run(nas):
    a, b = nas.disks.values()
    nas.files.store("database", nocow=True)

    def assert_rejoined():
        status = nas.status()
        assert (status["status"], status["profile"]["data"]) == ("intact", ["RAID1"]), status
        assert nas.mappers() == ["a", "b"]
        assert went_on_without(nas, a) == went_on_without(nas, b) == []

    # It returns while the pool is mounted, and btrfs still holds its dead mapper.
    nas.pull(b)
    nas.files.store("database", "new")
    nas.replug(b)
    assert nas.disk_states() == {"a": "present", "b": "stale"}
    nas.braid("status", code=None).says("braid rejoin b")
    nas.braid(f"rejoin b --yes {PASS}").says("b is current again")
    assert_rejoined()
    nas.braid(f"rejoin b --yes {PASS}").says("already current")
    nas.lock()
    nas.pull(a)
    nas.unlock("--allow-degraded")
    nas.files.verify()

    # It returns while the pool is locked.
    nas.files.store("database", "newer")
    nas.lock()
    nas.replug(a)
    with nas.unchanged(a):
        nas.unlock(code=2).says("is stale", "braid rejoin a", "--allow-degraded")
    before = a.digest()
    nas.unlock("--allow-degraded")
    assert nas.mappers() == ["b"] and nas.disk_states() == {"a": "stale", "b": "present"}
    nas.files.verify()
    nas.lock()
    assert a.digest() == before
    nas.braid(f"rejoin a --yes {PASS}")
    assert_rejoined()
    nas.lock()
    nas.pull(b)
    nas.unlock("--allow-degraded")
    nas.files.verify()

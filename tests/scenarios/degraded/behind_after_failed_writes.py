"""A disk that missed writes is behind, whatever is acknowledged, until `rejoin` has proven it."""

#: pool = 2
#: cost = 60

from nas import PASS
from nas.advice import assert_each_disk_can_go, follow_advice, verdict


def miss_write(nas, disk, name):
    disk.fail_io(reads=False, writes=True)
    nas.files.store(name)


def run(nas):
    a, b = nas.disks.values()
    nas.files.store("database", nocow=True)

    miss_write(nas, b, "photo")
    nas.braid("ack")
    assert (verdict(nas), nas.disk_states()["b"]) == ("DEGRADED", "behind")
    nas.braid("remove a --yes", code=1).says("b is behind")
    nas.braid(f"rejoin b --yes {PASS}", code=1).says("still fails to write")
    status = nas.status()
    assert status["next_command"] is None and "keeps failing" in status["problems"][0]["problem"]
    b.heal()
    assert "rebuild" not in nas.braid(f"rejoin b --yes {PASS}").says("b is current again").err
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"

    miss_write(nas, a, "database")
    a.heal()
    nas.braid("monitor", code=1)
    nas.run(f"btrfs scrub start -B {nas.mount}; btrfs device stats -z {nas.mount}; braid ack")
    assert nas.disk_states() == {"a": "behind", "b": "present"}
    assert follow_advice(nas)[0] == "braid rejoin a"
    assert verdict(nas) == "HEALTHY"
    assert_each_disk_can_go(nas, "a", "b")

"""A rebuild takes nothing from a disk that is behind, or names the NOCOW files that it had to."""

#: pool = 2
#: units = false
#: cost = 45

from nas import PASS
from nas.advice import assert_each_disk_can_go, follow_advice, verdict
from nas.changes import replacing


def miss_write(nas, disk):
    disk.fail_io(reads=False, writes=True)
    nas.files.store("database")
    disk.heal()
    nas.files.store("letter")


def run(nas):
    b = nas.disks["b"]
    c, d = nas.plug_many("c", "d")
    nas.files.store("database", nocow=True)

    miss_write(nas, b)
    ended = nas.braid(replacing("a", c), code=1).says("b (", "behind", "keep a", "braid rejoin b")
    assert "unplugged" not in ended.text
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    assert_each_disk_can_go(nas, "c")

    nas.unlock()
    miss_write(nas, b)
    nas.pull(c)
    nas.replug(c)
    only_good_copy = c.digest()
    nas.braid(f"rejoin c --yes {PASS}", code=1).says(
        f"{nas.mount}/database", "--read-only --keep c"
    )
    assert c.digest() == only_good_copy
    nas.braid(replacing("c", d), code=1).says(f"{nas.mount}/database", "may read wrong")
    follow_advice(nas)
    assert nas.status()["damaged_files"] == [f"{nas.mount}/database"]
    del nas.files.hashes["database"]
    nas.files.verify()

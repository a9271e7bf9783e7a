"""What a rebuild could not read for a moment is copied again; what it never can is named."""

#: pool = 2
#: units = false
#: cost = 55

from nas.advice import assert_each_disk_can_go, follow_advice, verdict
from nas.changes import replacing
from nas.lifecycle import path_with


def run(nas):
    a, b = nas.disks.values()
    c, d = nas.plug_many("c", "d")
    nas.files.store("database", nocow=True)
    photo, database = nas.files.locate("photo", a), nas.files.locate("database", a)
    nas.pull(b)

    real = nas.out("type -P btrfs")
    hold = f'{real} "$@" || exit; touch /run/held; until [ -e /run/go ]; do sleep 0.2; done; exit'
    path = path_with(nas, "btrfs", "'replace start'*", hold)
    a.fail_io(offset=[photo, database])
    job = nas.spawn(f"env {path} braid {replacing('b', c)}")
    nas.wait_for(lambda: nas.ok("test -e /run/held") or not job.running())
    a.heal()
    nas.run("touch /run/go")
    job.wait().says("copied again", "c has replaced b")
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    assert_each_disk_can_go(nas, "a")

    # The gap in the new copy has no checksum to betray it.
    nas.unlock()
    nas.pull(c)
    a.fail_io(offset=database)
    nas.braid(replacing("c", d), code=1).says(f"{nas.mount}/database", "may read wrong")
    a.heal()
    follow_advice(nas)
    assert nas.status()["damaged_files"] == [f"{nas.mount}/database"]
    del nas.files.hashes["database"]
    nas.files.verify()

"""A pool.json from before a replace is seen to be old, and `next_command` brings it up to date."""

#: pool = 2
#: units = false
#: cost = 25

from nas.advice import obey
from nas.changes import assert_whole, replacing
from nas.records import POOL_JSON


def run(nas):
    a, c = nas.disks["a"], nas.plug("c")
    nas.run(f"cp {POOL_JSON} /run/old")
    nas.braid(replacing("b", c))

    nas.lock()
    nas.run(f"cp /run/old {POOL_JSON}")
    nas.braid("status", code=None).says("does not list c, and still lists b")
    with nas.unchanged(a, c):
        nas.unlock("--allow-degraded", code=2).says("does not list c", "discover --write")
    assert obey(nas, nas.status()["next_command"]).code == 0
    nas.unlock()
    assert_whole(nas, "ac")

    nas.run(f"cp /run/old {POOL_JSON}")
    assert obey(nas, nas.status()["next_command"]).code == 0
    assert_whole(nas, "ac")

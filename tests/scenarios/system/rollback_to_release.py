"""After a rollback, a release that knows neither three copies nor spares still unlocks the pool."""

#: only = "debian"
#: from_release = true
#: pool = 3
#: units = false
#: cost = 50

from nas import PASS
from nas.changes import adding_spare, assert_whole


def run(nas):
    nas.run("cp $(type -P braid) /root/release")
    nas.upgrade()
    nas.braid("redundancy --data 3 --yes")
    nas.braid(adding_spare(nas.plug("s")))

    nas.run("/root/release lock")
    assert nas.mappers() == []
    nas.run(f"/root/release unlock {PASS}")
    assert nas.run("/root/release status --json").json()["status"] == "intact"
    nas.files.store("rolled-back")
    nas.run("/root/release lock")

    nas.unlock()
    assert_whole(nas, "abc", copies=3, spares="s")

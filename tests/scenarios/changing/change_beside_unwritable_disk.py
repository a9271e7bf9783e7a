"""An add or a remove ends although a member takes no writes, and that member is then behind."""

#: pool = 2
#: units = false
#: cost = 40

from nas.advice import advised_by, follow_advice, obey, verdict
from nas.changes import JOURNAL, assert_whole


def mend(nas, disk, members):
    assert not nas.ok(f"test -e {JOURNAL}") and nas.disk_states()[disk.name] == "behind"
    disk.heal()
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    assert_whole(nas, members)


def run(nas):
    b, c = nas.disks["b"], nas.plug("c")
    b.fail_io(reads=False, writes=True)
    nas.add(c, code=1).says("has ended", "b may lack some writes")
    mend(nas, b, "abc")

    nas.run(f"btrfs balance start --full-balance {nas.mount}; sync")
    b.fail_io(reads=False, writes=True)
    ended = nas.braid("remove c --yes", code=1)
    assert "unplugged" not in ended.text
    if nas.ok(f"test -e {JOURNAL}"):
        ended = obey(nas, nas.status()["next_command"])
        if nas.ok(f"test -e {JOURNAL}"):
            ended = obey(nas, advised_by(ended)).exits(0)
    # Whether c got out depends on when btrfs met the fault. braid has to say which it was.
    mend(nas, b, "abc" if "The pool now has 3 disks" in ended.out else "ab")

"""A journal that is put back after later changes removes no disk that has taken over its devid."""

#: pool = 3
#: units = false
#: cost = 25

from nas.changes import JOURNAL, RECOVER, assert_whole
from nas.lifecycle import path_with


def run(nas):
    copying = path_with(nas, "btrfs", "device?remove*", f"cp {JOURNAL} /run/journal")
    nas.run(f"{copying} braid remove c --yes")
    nas.add(nas.plug("d"))
    assert assert_whole(nas, "abd")["members"]["d"] == 3

    nas.run(f"cp /run/journal {JOURNAL}")
    nas.braid(RECOVER).says("remove c")
    assert_whole(nas, "abd")

"""Snapshots outlive a rejoin and a replace, and damage that only they hold has a way out."""

#: pool = 2
#: units = false
#: cost = 30

import re

from nas import PASS
from nas.advice import follow_advice, verdict
from nas.changes import assert_whole, lose, replacing
from nas.snapshots import in_pool, listed, paths, take


def run(nas):
    a, b = nas.disks.values()
    first = take(nas)
    nas.lock()
    lose(nas, "b")
    second = take(nas)
    nas.replug(b)
    nas.braid(f"rejoin b --yes {PASS}")
    c = nas.plug("c")
    nas.braid(replacing("a", c))
    nas.pull(a)
    in_pool(nas, f"rm photo written-without-b; braid restore photo --at {first}")
    in_pool(nas, "braid restore written-without-b")
    assert_whole(nas, "bc")
    nas.files.verify(paths(nas, second)["."])

    nas.files.store("spoilt")
    spoilt = take(nas)
    for disk in b, c:
        nas.files.corrupt("spoilt", disk)
    del nas.files.hashes["spoilt"]
    in_pool(nas, "rm spoilt; sync -f .; echo 3 >/proc/sys/vm/drop_caches")
    nas.braid("scrub start", code=None)
    status = nas.status()
    assert spoilt in str(status["damaged_snapshots"]), status
    (command,) = re.findall("`(braid snapshot delete.*?)`", status["next_action"])
    nas.run(f"{command} --yes")
    in_pool(nas, "btrfs filesystem sync .; btrfs subvolume sync .")
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY" and list(listed(nas)) == [first, second]
    nas.files.verify()

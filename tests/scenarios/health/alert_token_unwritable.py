"""A loss that cannot be put on the other disk's record still alerts, and the next cycle records it."""

#: pool = 2
#: units = false
#: cost = 10

from nas.lifecycle import path_with
from nas.records import went_on_without


def run(nas):
    a, b = nas.disks.values()
    nas.pull(b)
    path = path_with(nas, "cryptsetup", "token*", "echo out of order >&2; exit 1")
    failed = nas.run(f"{path} braid monitor", code=1)
    failed.says("ALERT", b.serial, "could not record on a", "out of order")
    assert went_on_without(nas, a) == []

    assert "WARNING" not in nas.braid("monitor", code=1).err
    assert went_on_without(nas, a) == ["b"]

    nas.settle()
    reads = f"read -r count _ </sys/block/$(basename $(realpath {a}))/stat; echo $count"
    before = nas.out(reads)
    nas.braid("monitor", code=1)
    assert nas.out(reads) == before
    nas.files.verify()

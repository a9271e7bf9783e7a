"""With two disks gone, files can be read although btrfs' own bookkeeping went with those disks."""

#: pool = 3
#: units = false
#: cost = 20

import re

from nas import KIB


def run(nas):
    disks = list(nas.disks.values())
    # So small that it is stored with the metadata, whichever disks hold the data.
    nas.files.hashes.clear()
    nas.files.store("note", size=KIB)
    nas.lock()

    nas.unlock("--read-only")
    roots = nas.out(f"btrfs inspect-internal dump-tree --roots {disks[0].mapper}")

    def copies(tree):
        logical = int(re.search(rf"{tree} (\d+) level", roots)[1])
        offsets = {disk.name: nas.files.copy_on(disk, logical) for disk in disks}
        return {name: offset for name, offset in offsets.items() if offset}

    bookkeeping = copies(r"\(BLOCK_GROUP_TREE ROOT_ITEM 0\)")
    survivor = nas.disks[min(copies("chunk tree:").keys() & bookkeeping.keys())]
    nas.lock()

    # A large pool has many metadata chunks, and some would have been on the other two alone.
    survivor.corrupt(bookkeeping[survivor.name])
    nas.pull(*(disk for disk in disks if disk is not survivor))
    with nas.unchanged(survivor):
        nas.unlock("--read-only").says("some files cannot be read")
        assert "bad tree block" in nas.journal("-k")
        nas.files.verify()
        nas.lock()

"""A replace that btrfs gives up for lack of unallocated space says so, and its advice works."""

#: pool = 2
#: units = false
#: cost = 25

from nas.changes import RECOVER, assert_whole, reclaim_chunks, replacing


def run(nas):
    new = nas.plug("c")
    nas.run(f"cd {nas.mount}; n=0; while fallocate -l 64M ballast$((n++)); do :; done; sync -f .")
    nas.braid(replacing("a", new), code=1).says("nothing is lost", "braid recover")
    refusal = nas.braid(RECOVER, code=1)
    nas.files.verify()

    nas.run(f"rm {nas.mount}/ballast*; btrfs filesystem sync {nas.mount}")
    reclaim_chunks(nas, refusal)
    nas.braid(RECOVER)
    assert_whole(nas, "bc")

"""A stale disk is not erased while the pool's own structures are damaged, and it repairs them."""

#: pool = 2
#: units = false
#: cost = 35

from nas import PASS
from nas.advice import follow_advice, verdict


def run(nas):
    a, b = nas.disks.values()
    # No file's reading needs this leaf, and no later write changes it.
    nas.run(f"cd {nas.mount}; btrfs subvolume create empty; btrfs subvolume delete -c empty; sync")
    trees = nas.out(f"btrfs inspect-internal dump-tree -t data_reloc {a.mapper}")
    leaf = nas.files.copy_on(a, int(trees.split("\nleaf ")[1].split()[0]))
    nas.pull(b)
    nas.files.store("new")
    nas.lock()
    nas.replug(b)
    nas.unlock("--allow-degraded")
    a.corrupt(leaf)

    stale_copy = b.digest()
    nas.braid(f"rejoin b --yes --accept-damage {PASS}", code=1).says("structures", "--readmit b")
    assert b.digest() == stale_copy
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    nas.files.verify()

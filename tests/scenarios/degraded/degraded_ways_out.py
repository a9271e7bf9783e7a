"""Three disks: two gone, two away at once or in turn, and a stale one beside a dead one."""

#: pool = 3
#: locked = true
#: units = false
#: cost = 50

from nas import PASS
from nas.records import as_new_machine, listing, write_degraded


def run(nas):
    a, b, c = nas.disks.values()
    roll_back = nas.checkpoint()

    nas.pull(b, c)
    with nas.unchanged(a):
        refusal = nas.unlock("--allow-degraded", code=2)
        refusal.says("more disks are gone than RAID1 survives", b.serial, c.serial, "--read-only")

    # A small pool has one system chunk and one metadata chunk, and some disk holds both.
    for survivor, following in ((a, b), (b, c), (c, None)):
        with nas.unchanged(survivor):
            rescue = nas.unlock("--read-only", code=None).says("some files cannot be read")
            names = listing(nas)
            nas.lock()
        nas.pull(survivor)
        if rescue.code == 0 or not following:
            break
        rescue.says("btrfs restore")
        nas.replug(following)
    assert names == ["letter", "photo"]
    nas.replug(a, b, c)

    nas.unlock()
    nas.pull(b, c)
    nas.lock()
    nas.replug(b, c)
    nas.unlock("--allow-degraded", code=2).says("too few", "braid unlock --keep a")
    nas.unlock("--keep a --yes").says("Readmitted although stale: b and c", "may be old")
    nas.files.verify()
    nas.lock()

    roll_back()
    nas.pull(c)
    write_degraded(nas, "without-c")
    nas.unlock("--allow-degraded")
    nas.pull(b)
    nas.lock()
    nas.replug(b, c)
    as_new_machine(nas)
    nas.unlock("--keep c --yes", code=1).says("c cannot be kept", "braid unlock --keep a")
    nas.unlock("--keep a --yes").says("c is left out", "Readmitted although stale: b")
    nas.braid(f"rejoin c --yes {PASS}")
    assert nas.disk_states() == {"a": "present", "b": "behind", "c": "present"}
    nas.braid(f"rejoin b --yes {PASS}")
    assert nas.status()["status"] == "intact"
    nas.files.verify()

    nas.pull(c)
    nas.lock()
    nas.pull(b)
    nas.replug(c)
    nas.unlock("--allow-degraded", code=2).says("attach b", "braid unlock --keep a")
    nas.unlock("--keep a --yes").says("Readmitted although stale: c")
    assert nas.disk_states() == {"a": "present", "b": "missing", "c": "behind"}
    nas.files.verify()

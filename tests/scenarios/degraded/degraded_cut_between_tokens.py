"""The power fails with one of two tokens written: nothing was mounted, and each way on is safe."""

#: pool = 3
#: locked = true
#: units = false
#: cost = 40

from nas import PASS
from nas.records import as_new_machine, went_on_without, write_degraded


def run(nas):
    a, b, c = nas.disks.values()
    nas.pull(c)
    # Under a shared lock on its header, cryptsetup can open b but not write to it.
    lock = f"/run/cryptsetup/L_$(lsblk -dnro MAJ:MIN {b})"
    holder = f"mkdir -p /run/cryptsetup; exec 3>>{lock}; flock -s 3; echo held; sleep inf"
    nas.spawn(holder).expect("held")
    nas.spawn(f"braid unlock --allow-degraded {PASS}").expect("record on b")
    assert not nas.mounted()
    nas.cut_power()
    nas.replug(c)
    nas.power_on()
    assert (went_on_without(nas, a), went_on_without(nas, b)) == (["c"], [])
    nas.unlock(code=2).says("is stale", "braid rejoin c")

    # Without a, nobody knows of that record, and b and c go on.
    nas.pull(a)
    as_new_machine(nas)
    write_degraded(nas, "without-a")
    nas.replug(a)
    refusal = nas.unlock("--allow-degraded", code=2).says("diverged", "`braid unlock --keep c`")
    assert "`braid unlock --keep a`" not in refusal.text
    nas.unlock("--keep c --yes")
    nas.braid(f"rejoin a --yes {PASS}")
    assert nas.status()["status"] == "intact"
    nas.files.verify()

"""The guides to a disk that is stale or dead, and with --full those to the rarer changes."""

#: only = "debian"
#: cost = 35

from nas import FULL, PASS
from nas.manual import Owner


def is_whole(nas, *names):
    assert nas.disk_states() == dict.fromkeys(names, "present")
    assert nas.status()["status"] == "intact"
    nas.files.verify()


def write_without(nas, disk):
    nas.lock()
    nas.pull(disk)
    nas.unlock("--allow-degraded")
    nas.files.store("letter")
    nas.lock()
    nas.replug(disk)


def mend_the_rarer_faults(nas, owner, top, bottom):
    write_without(nas, bottom)
    owner.follow("degraded.md#repairing-from-a-stale-disk")
    is_whole(nas, "top", "bottom")

    write_without(nas, bottom)
    nas.braid(f"unlock --readmit bottom --yes {PASS}")
    assert nas.disk_states()["bottom"] == "behind"
    owner.follow("half-failed.md#a-disk-that-is-behind")
    is_whole(nas, "top", "bottom")

    write_without(nas, bottom)
    nas.pull(top)
    nas.unlock("--keep bottom --allow-degraded --yes")
    nas.lock()
    nas.replug(top)
    nas.unlock(code=2).says("diverged")
    owner.follow("degraded.md#diverged-halves")
    is_whole(nas, "top", "bottom")


def change_disks(nas, owner):
    owner.follow("disks.md#names", owner.new_disk("top", "newer"))
    is_whole(nas, "top", "left")
    nas.braid("rename left bottom --yes")
    owner.follow("spares.md", owner.new_disk("red", "red"))
    owner.follow("disks.md", owner.new_disk("third", "third"))
    owner.follow("redundancy.md").says("RAID1C3")
    owner.follow("disks.md#after-an-interruption")
    is_whole(nas, "top", "red", "third")


def run(nas):
    owner = Owner(nas)
    top, bottom = nas.plug_many("top", "bottom")
    nas.add(top, bottom)
    nas.files.store("photo")

    write_without(nas, bottom)
    owner.follow("degraded.md#rejoin-a-stale-disk")
    is_whole(nas, "top", "bottom")

    if FULL:
        mend_the_rarer_faults(nas, owner, top, bottom)

    nas.pull(bottom)
    owner.follow("dead-disk.md#1-find-out-which").says(bottom.serial, "missing")
    owner.follow("alerts.md").says("ALERT")
    assert not nas.status()["alert_active"]
    nas.lock()
    owner.follow("dead-disk.md#2-mount-the-pool-if-it-is-locked")
    owner.follow("dead-disk.md#3-replace-the-disk", owner.new_disk("bottom", "new"))
    is_whole(nas, "top", "bottom")

    if FULL:
        change_disks(nas, owner)

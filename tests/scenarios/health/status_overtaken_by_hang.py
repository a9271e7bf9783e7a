"""A report still answers when a disk begins to hang under it, and a commit waits for that disk."""

#: pool = 3
#: units = false
#: cost = 25

import re


def disk_without_metadata(nas):
    """A commit asks such a disk for nothing until it holds btrfs' lock on the device list."""
    names = {disk["devid"]: disk["name"] for disk in nas.status()["disks"]}
    for usage in nas.out(f"btrfs device usage {nas.mount}").split("\n\n"):
        if "Metadata" not in usage:
            return nas.disks[names[int(re.search(r"ID: (\d+)", usage)[1])]]
    raise AssertionError("every disk holds metadata")


def run(nas):
    disk, fsid = disk_without_metadata(nas), nas.status()["fsid"]
    # As if a scrub were running, so that the report has to ask the kernel.
    nas.run(f"mkdir -p /var/lib/btrfs; touch /var/lib/btrfs/scrub.progress.{fsid}")
    stop = (
        f"-e trace=openat -e inject=openat:signal=STOP:when=1 -P /var/lib/btrfs/scrub.status.{fsid}"
    )
    status = nas.spawn(f"strace -o /run/trace {stop} braid status")
    nas.wait_until("grep 'stopped by SIGSTOP' /run/trace")

    disk.hang()
    writer = nas.spawn(f"date >{nas.mount}/note; exec sync -f {nas.mount}")
    nas.wait_until(f"grep write_all_supers /proc/{writer.pid}/stack")
    status.signal("CONT")
    status.wait().says("ATTENTION", f"serial {disk.serial}", "not answered")

    disk.heal()
    writer.wait()
    nas.braid("status").says("HEALTHY")
    nas.files.verify()

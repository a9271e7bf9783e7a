"""A remove that meets a file with no good copy names it, and ends once that file is deleted."""

#: pool = 2
#: units = false
#: cost = 20

from nas.changes import RECOVER, assert_whole


def run(nas):
    for disk in nas.disks.values():
        nas.files.corrupt("photo", disk)
    nas.run("sync; echo 3 >/proc/sys/vm/drop_caches")
    nas.braid("remove b --yes", code=1).says(f"{nas.mount}/photo", "braid recover")
    assert nas.status()["damaged_files"] == [f"{nas.mount}/photo"]
    nas.run(f"rm {nas.mount}/photo; sync")
    del nas.files.hashes["photo"]
    nas.braid(RECOVER)
    assert_whole(nas, "a")

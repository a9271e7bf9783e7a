"""Damage stays listed when its file is cloned or partly rewritten, and when no file can read it."""

#: pool = 2
#: units = false
#: cost = 25

import re

from nas.advice import follow_advice, verdict


def run(nas):
    def damaged():
        return [path.removeprefix(f"{nas.mount}/") for path in nas.status()["damaged_files"]]

    def rewrite_first_block(name):
        nas.run(f"cd {nas.mount}; dd if=/dev/zero of={name} bs=4096 count=1 conv=notrunc; sync")

    for name in ("photo", "letter"):
        for disk in nas.disks.values():
            nas.files.corrupt(name, disk)
    nas.run("echo 3 >/proc/sys/vm/drop_caches")
    nas.braid("scrub start", code=1)
    nas.run(f"cd {nas.mount}; btrfs subvolume create other; mv letter other/moved")
    rewrite_first_block("photo")
    nas.braid("monitor", code=1)
    assert damaged() == ["other/moved", "photo"]
    nas.run(f"cd {nas.mount}; rm photo other/moved")
    follow_advice(nas)
    assert (verdict(nas), damaged()) == ("HEALTHY", [])

    nas.files.hashes.clear()
    nas.files.store("pinned", "sound")
    del nas.files.hashes["pinned"]
    for disk in nas.disks.values():
        nas.files.corrupt("pinned", disk)
    rewrite_first_block("pinned")
    # There is no file to delete.
    assert "delete" not in nas.braid("scrub start", code=1).says("Next: `braid status`").text
    follow_advice(nas)
    journal, resolve, _copy, scrub = re.findall("`(.*?)`", nas.status()["next_action"])
    address = re.findall(r"logical (\d+)", nas.out(f"journalctl --sync; {journal}"))[-1]
    assert set(nas.out(resolve.replace("ADDRESS", address)).split()) == {f"{nas.mount}/pinned"}
    nas.run(f"cd {nas.mount}; cp --reflink=never pinned copy; rm pinned; sync")
    nas.run(scrub)
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    nas.files.verify()

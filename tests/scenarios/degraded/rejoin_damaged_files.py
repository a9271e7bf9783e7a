"""Rejoin keeps a stale copy that may be the only good one, and its advice repairs from it."""

#: pool = 2
#: units = false
#: cost = 45

from nas import PASS
from nas.advice import follow_advice, verdict


def run(nas):
    a, b = nas.disks.values()
    # One file lies under another mount. One has a twin in a snapshot that shares no data with it.
    nas.run(f"cd {nas.mount}; btrfs subvolume create inner")
    nas.files.store("inner/hidden")
    nas.run(
        f"cd {nas.mount}; for n in 3 1 2 0; do head -c 4096 /dev/urandom |"
        " dd of=twin bs=4096 seek=$n conv=notrunc,fsync status=none; done;"
        " btrfs subvolume snapshot -r . yesterday; btrfs filesystem defragment -f twin; sync"
    )
    places = [nas.files.locate(name, a) for name in ("photo", "inner/hidden", "yesterday/twin")]
    assert places[2] != nas.files.locate("twin", a)
    nas.pull(b)
    nas.files.store("new")
    nas.lock()
    nas.replug(b)
    nas.unlock("--allow-degraded")
    # Having just been read, they are whole in the page cache.
    nas.files.verify()
    for place in places:
        a.corrupt(place)
    nas.run(f"mount -t tmpfs none {nas.mount}/inner")

    stale_copy = b.digest()
    refusal = nas.braid(f"rejoin b --full --yes {PASS}", code=1)
    refusal.says("3 files", f"{nas.mount}/photo", "inner/hidden", "yesterday", "--accept-damage")
    assert "letter" not in refusal.text and b.digest() == stale_copy
    nas.run(f"umount {nas.mount}/inner")

    ran = follow_advice(nas)
    assert ran[:2] == ["braid lock", "braid unlock --readmit b"] and "braid rejoin b" in ran, ran
    assert verdict(nas) == "HEALTHY"
    nas.files.verify()

    # What was written without the stale disk, it cannot repair.
    nas.pull(b)
    nas.files.store("newer")
    nas.replug(b)
    nas.lock()
    nas.unlock("--allow-degraded")
    nas.files.corrupt("newer", a)
    nas.run("echo 3 >/proc/sys/vm/drop_caches")
    nas.braid(f"rejoin b --yes --accept-damage {PASS}").says(f"{nas.mount}/newer")
    assert nas.status()["damaged_files"] == [f"{nas.mount}/newer"]
    del nas.files.hashes["newer"]
    nas.files.verify()

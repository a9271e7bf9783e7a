"""Rejoin keeps a stale copy that may be the only good one, and its advice salvages the file."""

#: pool = 2
#: units = false
#: cost = 25

from nas import PASS


def run(nas):
    a, b = nas.disks.values()
    photo = nas.files.locate("photo", a)
    nas.pull(b)
    nas.files.store("new")
    nas.lock()
    nas.replug(b)
    nas.unlock("--allow-degraded")
    # Having just been read, it is whole in the page cache.
    nas.files.verify()
    a.corrupt(photo)

    with nas.unchanged(b):
        refusal = nas.braid(f"rejoin b --yes {PASS}", code=1)
    refusal.says(f"{nas.mount}/photo", "braid unlock --read-only --keep b", "--accept-damage")
    assert "letter" not in refusal.text

    nas.lock()
    nas.unlock("--read-only --keep b").says("may be old")
    nas.run(f"cp {nas.mount}/photo /run/photo")
    nas.lock()
    nas.braid(f"rejoin b --yes --accept-damage {PASS}").says(f"{nas.mount}/photo")
    nas.run(f"rm {nas.mount}/photo; cp /run/photo {nas.mount}; sync")
    assert nas.status()["status"] == "intact"
    nas.files.verify()

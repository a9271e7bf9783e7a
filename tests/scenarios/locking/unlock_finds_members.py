"""Members are found by identity in any port. A missing one needs --allow-degraded."""

#: pool = 2
#: locked = true
#: units = false
#: quick = true
#: cost = 25


def run(nas):
    a, b = nas.disks.values()
    # Disks that are there at boot get their names in any order. One by one, a gets the first.
    nas.pull(a, b)
    nas.replug(a)
    nas.replug(b)
    before = nas.out(f"realpath {a} {b}").split()
    nas.pull(a, b)
    nas.replug(b)
    stranger = nas.plug("stranger")
    untouched = stranger.digest()
    with nas.unchanged(b):
        nas.unlock(code=2).says("a (", a.serial, "--allow-degraded")

    nas.replug(a)
    after = nas.out(f"realpath {a} {b}").split()
    assert all(old != new for old, new in zip(before, after, strict=True))
    nas.unlock()
    assert nas.status()["status"] == "intact"
    for disk, node in zip((a, b), after, strict=True):
        nas.run(f"cryptsetup status braid-{disk.name}").says(node)
    nas.files.verify()

    nas.lock()
    nas.pull(b)
    nas.unlock("--allow-degraded").says("no redundancy")
    assert nas.disk_states() == {"a": "present", "b": "missing"}
    nas.files.verify()
    assert stranger.digest() == untouched

"""A lock that fails half-way leaves each bind mount in place, with its options."""

#: pool = 2
#: units = false
#: cost = 15


def mounts(nas):
    table = nas.out("findmnt -rn -t btrfs -o TARGET,FSROOT,OPTIONS,PROPAGATION")
    return sorted(table.splitlines())


def run(nas):
    nas.run(f"cd {nas.mount}; mkdir media; cp photo media")
    nas.run(f"mount --mkdir --bind {nas.mount} /run/export")
    nas.run(f"mount --mkdir --bind -o ro,noexec {nas.mount}/media /run/media")
    # This one propagates to the pool's own mount, and the two go together.
    nas.run(f"mount --mkdir --bind {nas.mount}/media /run/export/view")
    before = mounts(nas)

    def assert_kept(refusal):
        assert mounts(nas) == before, (mounts(nas), before)
        assert "without" not in refusal.says("is busy").err
        nas.files.verify("/run/export")
        nas.run("cmp /run/media/photo /run/export/view/photo")

    # The mount inside it has to go before the kernel says that this one is busy.
    reader = nas.spawn("exec </run/export/photo; echo open; exec sleep infinity")
    reader.expect("open")
    assert_kept(nas.lock(code=1))
    reader.signal()
    reader.wait(None)

    # As with an NFS export: no process shows beforehand that the last mount is busy.
    busy = f"strace -o /dev/null -e trace=umount2 -e inject=umount2:error=EBUSY:when={len(before)}+"
    assert_kept(nas.run(f"{busy} braid lock", code=1).says(f"{nas.mount} is busy"))

    nas.lock()
    assert nas.mappers() == []
    nas.unlock()
    nas.files.verify()

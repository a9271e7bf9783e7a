"""A lock that cannot unmount names who holds the pool, and leaves its services running."""

#: pool = 2
#: cost = 45

from nas.lifecycle import ONLINE, add_consumer, assert_locked, runs

TIMER = "braid-scrub.timer"


def refused_before_anything_stops(nas):
    share = runs(nas, "share")
    nas.braid("lock --dry-run").says("[safe]", f"umount {nas.mount}", "cryptsetup close braid-a")
    nas.run(f"mount --mkdir -t tmpfs none {nas.mount}/inner")
    nas.lock(code=1).says(f"{nas.mount}/inner", "nothing was changed")
    nas.run(f"umount {nas.mount}/inner")
    assert runs(nas, "share") == share


def busy_unmount(nas):
    share = runs(nas, "share")
    nas.run(f"mount --mkdir --bind {nas.mount} /run/export")
    reader = nas.spawn(f"exec <{nas.mount}/photo; echo open; exec sleep infinity")
    reader.expect("open")
    nas.lock(code=1).says("stays unlocked", f"sleep (pid {reader.pid}, {nas.mount}/photo)")
    nas.wait_for_unit("share")
    nas.wait_for_unit(TIMER)
    assert runs(nas, "share") != share and runs(nas, ONLINE)
    nas.files.verify()
    nas.files.verify("/run/export")
    reader.signal()


def run(nas):
    # The consumer notes, as it stops, that the scrub went before it and the mount has not.
    look = f"systemctl is-active {TIMER}; findmnt -no FSTYPE -M {nas.mount}"
    service = f"Environment=PATH={nas.out('echo $PATH')}\nExecStop=/bin/sh -c '({look}) >/run/seen'"
    add_consumer(nas, "share", f"BindsTo={ONLINE}\nAfter={ONLINE}", service)
    refused_before_anything_stops(nas)
    busy_unmount(nas)
    assert nas.out("cat /run/seen").split() == ["inactive", "btrfs"]

    # A shutdown goes on trying for longer than a plain lock, which gives up after five times.
    busy = "strace -o /dev/null -e trace=umount2 -e inject=umount2:error=EBUSY:when=1..7"
    nas.run(f"{busy} braid lock", code=1).says("busy", "No process was found")
    nas.run(f"{busy} braid lock --systemd-stop --deadline-secs 60")
    assert nas.mappers() == []
    nas.lock()
    assert_locked(nas)
    nas.unlock()
    nas.files.verify()

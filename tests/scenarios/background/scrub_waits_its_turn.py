"""No scrub runs on a read-only pool or amid a change of disks. It is owed, and no failure."""

#: pool = 2
#: cost = 50

from nas import CHEAP_KDF, PASS
from nas.changes import JOURNAL
from nas.images import MIB
from nas.scrubs import UNIT, Scrubs


def run(nas):
    scrubs = Scrubs(nas)

    def put_off(why):
        nas.braid("scrub start", code=1).says(why)
        nas.run(f"systemctl start --wait {UNIT}")
        assert why in nas.journal(f"-u {UNIT}")
        assert scrubs.status()["pending"]
        nas.braid(f"scrub-needs-resume --mount {nas.mount}", code=1)

    nas.write(JOURNAL, "{}")
    put_off("change of disks is unfinished")
    nas.run(f"rm {JOURNAL}")

    nas.lock()
    nas.unlock("--read-only")
    put_off("read-only")
    assert scrubs.status()["state"] == "never"
    nas.lock()
    nas.unlock()
    first = scrubs.wait("finished")
    assert not first["pending"]

    # The kernel counts a replace as a scrub, and would let a scrub's cancel end it.
    spare = nas.plug("c")
    scrubs.start_slowly(mebibytes=96)
    # Only the scrub is to crawl, or it would end while the replace was still looking at the disks.
    nas.run("echo 512k | tee /sys/fs/btrfs/*/devinfo/*/scrub_speed_max")
    scrubs.throttle(None)
    spare.throttle(4 * MIB)
    replace = nas.spawn(f"braid replace --old a --new {spare.spec} --yes {PASS} {CHEAP_KDF}")
    replace.expect("scrub was stopped")
    assert nas.unit_state(UNIT) == "inactive"
    nas.wait_until("grep replace /sys/fs/btrfs/*/exclusive_operation")
    put_off("being replaced")
    nas.braid("scrub cancel").says("no scrub is running")
    assert replace.running()
    nas.run("echo 0 | tee /sys/fs/btrfs/*/devinfo/*/scrub_speed_max")
    scrubs.hurry()
    replace.wait()
    scrub = scrubs.wait("finished")
    assert scrub["ended_at"] > first["ended_at"] and not scrub["pending"], scrub
    nas.files.verify()

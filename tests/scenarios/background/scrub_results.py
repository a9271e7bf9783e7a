"""A scrub repairs what it can. Cancelling it is no failure; dying, or finding lost data, is."""

#: pool = 2
#: waits = true
#: cost = 60

from nas.scrubs import UNIT, Scrubs


def run(nas):
    scrubs, (a, b) = Scrubs(nas), nas.disks.values()
    nas.braid("scrub status").says("never run", "next due: 20")
    nas.braid("scrub cancel").says("no scrub is running")
    nas.files.corrupt("photo", a)

    scrubs.start_slowly()
    nas.braid("scrub start").says("already running")
    btrfs = nas.out(f"pgrep -P {nas.unit_state(UNIT, 'MainPID')}")
    nas.run(f"ionice -p {btrfs}").says("idle")
    assert nas.out(f"ps -o ni= -p {btrfs}") == "19"

    for cancel in (
        "braid scrub cancel",
        f"braid scrub start; btrfs scrub cancel {nas.mount}",
        # A stop that arrives before the kernel has begun.
        f"systemctl start {UNIT}; systemctl stop {UNIT}",
    ):
        nas.run(cancel)
        assert scrubs.wait("interrupted")["failure"] is None
        assert nas.unit_state(UNIT) == "inactive", cancel

    scrubs.hurry()
    nas.braid("scrub start")
    scrub = scrubs.wait("finished")
    assert scrub["corrected_errors"] > 0 and scrub["uncorrectable_errors"] == 0, scrub
    assert scrub["started_at"] <= scrub["ended_at"] < scrub["next_due"], scrub
    assert nas.unit_state(UNIT) == "inactive"
    assert nas.status()["last_scrub"]["corrected_errors"] == scrub["corrected_errors"]
    nas.braid("status").says(nas.out("braid scrub status | sed -n 's/^Scrub: //p'"), "repaired")

    # Only the repaired copy is left to read.
    nas.files.corrupt("photo", b)
    nas.files.verify()

    scrubs.start_slowly(mebibytes=96)
    nas.run(f"kill -KILL $(pgrep -P {nas.unit_state(UNIT, 'MainPID')})")
    scrubs.hurry()
    assert "SIGKILL" in scrubs.wait("failed")["failure"]
    assert nas.unit_state(UNIT) == "failed"

    for disk in (a, b):
        nas.files.corrupt("letter", disk)
    nas.run(f"systemctl start {UNIT}")
    scrub = scrubs.wait("finished")
    assert scrub["uncorrectable_errors"] > 0 and scrub["failure"] is None, scrub
    assert nas.unit_state(UNIT) == "failed"
    nas.braid("scrub status").says("could not be repaired", "braid status")
    assert nas.status()["damaged_files"] == [f"{nas.mount}/letter"]
    del nas.files.hashes["letter"]
    nas.files.verify()

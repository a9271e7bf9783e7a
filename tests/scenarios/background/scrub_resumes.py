"""A sleep and a lock cancel the scrub. The wake and the unlock take it up where it stopped."""

#: pool = 2
#: waits = true
#: cost = 60

from nas.images import MIB
from nas.scrubs import TIMER, UNIT, Scrubs


def run(nas):
    scrubs = Scrubs(nas)
    # btrfs resumes at the start of a chunk, so the ballast has to lie in a later one than the files.
    nas.run(f"cd {nas.mount}; for n in {{1..30}}; do fallocate -l 16M filler$n; done")
    scrubs.slow_down()
    nas.run(f"cd {nas.mount}; rm filler*; sync -f .; sync -f .")
    photo = nas.files.locate("photo", nas.disks["a"])

    # The first sleep meets a scrub that braid did not start, and the second one that it did.
    nas.run(f"btrfs scrub start {nas.mount} >/dev/null 2>&1")
    nas.wait_for(lambda: scrubs.status()["started_at"], "a record")
    nas.wait_for(lambda: min(scrubs.record("data_bytes_scrubbed")) > 2 * MIB, "the ballast")
    started = scrubs.status()["started_at"]
    for _ in range(2):
        nas.suspend()
        nas.wake()
        scrubs.wait("running")
        assert nas.unit_state(UNIT) == "active"
    assert "Freezing user space processes failed" not in nas.journal("-k")

    nas.lock()
    assert nas.mappers() == []
    assert [nas.unit_state(unit) for unit in (UNIT, TIMER)] == ["inactive", "inactive"]
    assert scrubs.record("canceled") == [1, 1]

    # Damage behind the scrub shows whether it goes over the same ground again.
    nas.disks["a"].corrupt(photo)
    scrubs.throttle(None)
    nas.unlock()
    scrub = scrubs.finish()
    assert (scrub["started_at"], scrub["corrected_errors"]) == (started, 0), scrub
    nas.braid(f"scrub-needs-resume --mount {nas.mount}", code=1)
    nas.braid("scrub start")
    assert scrubs.wait("finished")["corrected_errors"] > 0

    assert nas.out("systemctl list-units --failed --no-legend 'braid-scrub*'") == ""
    nas.files.verify()

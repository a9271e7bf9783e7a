"""A saved scrub that btrfs cannot carry on, after a disk came or went, gives way to a whole new one."""

#: pool = 2
#: units = false
#: cost = 30

from nas.scrubs import Scrubs


def run(nas):
    scrubs = Scrubs(nas)
    scrubs.slow_down()
    by_hand = nas.spawn("braid scrub start")
    scrubs.wait("running")
    by_hand.signal("INT")
    assert "progress is saved" in by_hand.wait().text
    scrubs.hurry()

    nas.add(nas.plug("c"))
    nas.braid("scrub start").says("finished", "no errors")
    assert scrubs.record("t_resumed") == [0, 0, 0]

    # btrfs records a missing disk as cancelled, and would "resume" only that disk for ever.
    nas.lock()
    nas.pull(nas.disks["c"])
    nas.unlock("--allow-degraded")
    for _ in range(2):
        nas.braid("scrub start").says("finished", "no errors")
        assert scrubs.record("t_resumed") == [0, 0, 0]
    nas.braid(f"scrub-needs-resume --mount {nas.mount}", code=1)

    nas.run("for f in /var/lib/btrfs/scrub.status.*; do echo damaged >$f; done")
    nas.braid("scrub status", code=1).says("scrub.status", "braid scrub start")
    nas.braid("scrub start").says("finished")
    nas.files.verify()

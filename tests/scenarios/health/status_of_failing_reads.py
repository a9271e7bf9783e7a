"""No ack hides a disk whose reads fail. Only a scrub that can read it does."""

#: pool = 2
#: units = false
#: cost = 15

from nas.advice import follow_advice, verdict


def run(nas):
    b = nas.disks["b"]
    b.fail_io(offset=nas.files.locate("photo", b))
    nas.run(f"btrfs scrub start -B {nas.mount}; braid ack")
    assert follow_advice(nas) == ["braid scrub start"] * 2
    nas.braid("ack")
    nas.braid("status").says("ATTENTION", "keeps failing", "braid replace --old b")

    b.heal()
    nas.braid("scrub start")
    assert verdict(nas) == "HEALTHY"
    nas.files.verify()

"""A spare follows the pool's keys, opens with it, is watched, and is never woken."""

#: pool = 2
#: cost = 70

from nas import GIB, PASS
from nas.advice import follow_advice, verdict
from nas.alerts import Alerts
from nas.changes import adding_spare, assert_whole
from nas.doctor import Findings
from nas.keys import BACKUPS, NEW, OLD, changing, opened_by
from nas.records import as_new_machine

NO_WATCH = "/run/udev/rules.d/99-no-watch.rules"


def run(nas):
    alerts, s, small = Alerts(nas), nas.plug("s"), nas.plug("t", GIB)
    with nas.unchanged(s, small, members=False):
        nas.braid(adding_spare(small), code=1).says("could replace no member")
        nas.braid("spare remove a --yes", code=1).says("a is a member")
    # udev misses a write that ends while it looks at the disk. Here it misses every one.
    nas.write(NO_WATCH, 'KERNEL=="sd*", OPTIONS:="nowatch"\n')
    nas.run(f"udevadm control --reload; udevadm trigger --settle {s}")
    nas.braid(adding_spare(s)).says("s is ready as a spare")
    nas.run("udevadm settle")
    assert nas.status()["spares"][0]["status"] == "ready"
    nas.run(f"rm {NO_WATCH}; udevadm control --reload; udevadm trigger --settle {s}")
    nas.braid(adding_spare(s)).says("already a spare")
    nas.add(s, flags="--wipe", code=1).says("is the spare s")
    assert nas.status()["spares"][0]["can_replace"] == ["a", "b"]
    for new in "a=s", f"a={s}":
        nas.braid(f"replace --old a --new {new} --dry-run").says(s.serial, "--label=braid-a")

    requests = f"udevadm settle; cat /sys/block/$(basename $(realpath {s}))/stat | cut -c-60"
    before = nas.out(requests)
    nas.files.store("new")
    nas.run("braid monitor; braid status; braid metrics; braid idle; braid scrub start --wait")
    assert nas.out(requests) == before

    nas.write(NEW, "another\n")
    nas.braid(changing(OLD, NEW))
    copies = s, f"{BACKUPS}/braid-s.luksheader"
    assert (
        opened_by(nas, NEW, *copies) == [True] * 2 and opened_by(nas, OLD, *copies) == [False] * 2
    )
    nas.run(f"cp {NEW} {OLD}")

    nas.lock()
    assert nas.mappers() == []
    as_new_machine(nas)
    nas.unlock()
    assert_whole(nas, "ab", spares="s")
    assert Findings(nas)["spares"]["status"] == "ok"

    alerts.warn(s, "CurrentPendingSector")
    assert "braid spare remove s" in alerts.expect("smartd_alert")["smartd_alert"]["action"]
    alerts.ack()
    nas.pull(s)
    assert alerts.expect("unusable_spare")["unusable_spare"]["fault"] == "missing"
    assert nas.status()["status"] == "intact"
    nas.replug(s)
    assert follow_advice(nas) == ["braid unlock", "braid ack"] and verdict(nas) == "HEALTHY"

    # A spare that is gone keeps no pool locked.
    nas.lock()
    nas.pull(s)
    nas.braid(f"unlock {PASS}")
    nas.settle()
    nas.braid("spare remove s --yes")
    assert_whole(nas, "ab")

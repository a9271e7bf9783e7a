"""Today's braid takes over a release's pool: key file, absence, alert and unfinished replace."""

#: only = "debian"
#: from_release = true
#: pool = 2
#: cost = 90

from nas import PASS
from nas.alerts import UNIT, Alerts
from nas.changes import (
    JOURNAL,
    add_ballast,
    assert_whole,
    hurry,
    lose,
    replacing,
    run_into,
    slow_down,
)
from nas.keys import assert_every_disk_has
from nas.lifecycle import ONLINE, assert_locked, runs
from nas.records import went_on_without

KEY = "--key-file /root/key/braid.key"


def use_the_release(nas, alerts):
    a = nas.disks["a"]
    nas.run(f"mkdir /root/key; braid enroll /root/key --generate {PASS}")
    # These errors alert again if today's braid cannot read what was acknowledged.
    alerts.damage("photo", a)
    nas.braid("ack").says("Acknowledged")

    add_ballast(nas)
    nas.lock()
    lose(nas, "b")
    assert went_on_without(nas, a) == ["b"]
    nas.wait_for_unit(UNIT)

    new = nas.plug("c")
    slow_down(nas)
    job = run_into(nas, f"{replacing('b', new)} --enroll /root/key", "rebuild")
    job.signal("INT")
    job.wait(code=1).says("braid recover")
    hurry(nas)


def run(nas):
    alerts = Alerts(nas)
    use_the_release(nas, alerts)
    before, online = nas.status(), runs(nas, ONLINE)
    alerted = sorted(alerts.shown())
    assert "missing_device" in alerted and "btrfs_device_errors" not in alerted, alerted

    nas.upgrade()
    assert runs(nas, ONLINE) == online
    nas.braid("generate units --check /etc")
    after = nas.status()
    assert (after["status"], after["fsid"]) == ("degraded", before["fsid"]), after
    # Not every release has this cause.
    alerted = sorted({*alerted, "unfinished_operation"})
    assert sorted(alerts.shown()) == alerted
    assert alerts.shown()["missing_device"]["disk"]["name"] == "b"
    nas.braid("status").says("ALERT", "replace", "braid recover")
    alerts.expect(*alerted)
    nas.files.verify()

    # The disk that was away comes back, and must be known for stale.
    nas.lock()
    assert_locked(nas)
    nas.replug(nas.disks["b"])
    assert nas.disk_states()["b"] == "stale"
    nas.braid(f"unlock {KEY} --allow-degraded", code=1).says("unfinished", "braid recover")
    nas.braid(f"recover --yes --allow-degraded {PASS}")
    assert not nas.ok(f"[ -e {JOURNAL} ]")
    assert "missing_device" in alerts.shown()
    alerts.ack()
    assert_whole(nas, "ac")

    nas.lock()
    nas.braid(f"unlock {KEY}")
    assert_whole(nas, "ac")
    alerts.expect()

    assert_every_disk_has(nas, "passphrase", "key_file")
    nas.braid(f"key remove key_file --yes {PASS}")
    nas.braid(f"key verify {KEY}", code=1).says("wrong key file")

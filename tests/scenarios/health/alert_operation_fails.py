"""A replace whose new disk fails blames that disk and not the old one. An operation that is killed, or
that fails with nothing left to recover, alerts too."""

#: pool = 2
#: waits = true
#: cost = 90

from nas import PASS
from nas.advice import follow_advice, verdict
from nas.alerts import Alerts
from nas.changes import LIGHT_BALLAST, RECOVER, assert_whole, hurry, replacing, run_into, slow_down


def new_disk_fails(nas, alerts):
    c = nas.plug("c")
    slow_down(nas, LIGHT_BALLAST)
    job = run_into(nas, replacing("a", c), "rebuild")
    c.fail_io(reads=False, writes=True)
    job.wait(1)
    hurry(nas)
    [cause] = alerts.deliveries(1)[0]["new_causes"]
    assert (cause["type"], cause["disk"]["serial"]) == ("unfinished_operation", c.serial), cause
    assert "braid recover --abandon" in cause["action"], cause
    counted = next(disk for disk in nas.status()["disks"] if disk["name"] == "a")["errors"]
    assert (cause["counted_against"] == "a") == (counted["write_io_errs"] > 0), (cause, counted)

    nas.braid(f"{RECOVER} --abandon")
    nas.settle()
    alerts.expect("unfinished_operation")
    nas.pull(c)
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    alerts.deliveries(1)


def killed(nas, alerts):
    slow_down(nas, LIGHT_BALLAST)
    job = run_into(nas, replacing("a", nas.plug("d")), "rebuild")
    alerts.expect()
    nas.run(f"kill -KILL {job.pid}")
    job.wait(None)
    hurry(nas)
    cause = alerts.expect("unfinished_operation")["unfinished_operation"]
    assert (cause["operation"], cause["disk"]) == ("replace a with d", None), cause
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    assert_whole(nas, "bd")


def called_off(nas, alerts):
    b, d = nas.disks["b"], nas.disks["d"]
    place = nas.files.locate("photo", d)
    nas.pull(b)
    nas.files.store("new")
    nas.replug(b)
    d.corrupt(place)
    alerts.ack()
    nas.braid(f"rejoin b --full --yes {PASS}", code=1).says(f"{nas.mount}/photo")
    nas.settle()
    cause = alerts.shown()["operation_failed"]
    assert cause["operation"] == "rejoin b" and "1 file cannot be read" in cause["detail"], cause
    assert "photo" not in str(alerts.shown())
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    nas.files.verify()


def run(nas):
    alerts = Alerts(nas)
    alerts.set_command()
    nas.run("systemctl stop braid-monitor.timer")
    new_disk_fails(nas, alerts)
    killed(nas, alerts)
    called_off(nas, alerts)

"""On battery a message goes out, heavy work waits and nothing sleeps. With the power, work resumes."""

#: pool = 2
#: variants.ups.ups = { enable = true, driver = "dummy-ups", port = "/run/ups.dev" }
#: variants.ups.monitor = { alert_command = "cat >>/run/delivered", alert_command_kinds = ["alert", "power"] }
#: variants.ups.backups.local = { repository = "/var/lib/repository", password_file = "/mnt/storage/.backup-password" }
#: cost = 130

from nas import PASS
from nas.alerts import Alerts
from nas.backups import Backup
from nas.changes import hurry, inhibited, lose, replacing, run_into, slow_down
from nas.doctor import Findings
from nas.scrubs import Scrubs
from nas.ups import ON_BATTERY, Ups


def on_mains(nas, ups):
    status = ups.status()
    figures = [status[key] for key in ("charge_percent", "runtime_seconds", "load_percent")]
    assert figures == [80, 750, 20] and status["watched"] and not status["on_battery"], status
    nas.braid("status").says("on mains (OL, charge 80%, runtime 12 min, load 20%)")
    nas.braid("metrics").says("braid_ups_on_battery 0", "braid_ups_charge_ratio 0.8")
    # The backup is not set up yet.
    found = Findings(nas, code=1)
    assert found["ups"]["status"] == found["ups_setup"]["status"] == "ok", found.checks
    password = nas.out("cat /run/braid-nut/password")
    assert len(password) == 32 and password not in nas.journal()
    nas.run("runuser -u alice -- cat /run/braid-nut/upsmon.conf", code=1)


def running_change_goes_on(nas, ups):
    nas.lock()
    lose(nas, "b")
    nas.replug(nas.disks["b"])
    slow_down(nas)
    rejoin = run_into(nas, f"rejoin b --full --yes {PASS}", "read every file back")
    ups.report("OB")
    nas.wait_for(lambda: nas.journal(f"-u {ON_BATTERY}").count("self-tests wait") == 2)
    hurry(nas)
    rejoin.wait()


def run(nas):
    ups, alerts, scrubs = Ups(nas).deploy("ups"), Alerts(nas), Scrubs(nas)
    on_mains(nas, ups)
    new, backup = nas.plug("c"), Backup(nas, "local").set_up()
    backup.start_endless()
    scrubs.start_slowly()

    ups.report("OB DISCHRG")
    [message] = alerts.deliveries(1)
    assert message["kind"] == "power" and "on battery" in message["summary"], message
    scrubs.wait("interrupted")
    backup.await_end()
    backup.drop_ballast()
    scrubs.hurry()
    assert backup.newest() is None and inhibited(nas)
    nas.braid("idle", code=1).says("on battery")
    nas.braid("status").says("ATTENTION", "the power is out")
    nas.braid("scrub start", code=1).says("on battery")
    nas.braid("self-test", code=1).says("on battery")
    backup.run(code=1).says("on battery")
    with nas.unchanged(new, members=False, but="/var/lib/braid/outbox.json"):
        nas.braid(f"{replacing('a', new)} --ignore-ups", code=1).says("on battery", "nothing was")
    assert not alerts.shown()

    ups.report("OL CHRG")
    assert "the power is back" in alerts.deliveries(2)[1]["summary"]
    scrubs.wait("finished")
    backup.await_newer_than(None)
    nas.wait_for_unit(ON_BATTERY, "inactive")
    assert not inhibited(nas)
    nas.braid(f"{replacing('a', new)} --dry-run")

    running_change_goes_on(nas, ups)
    nas.files.verify()

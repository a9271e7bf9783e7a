"""Old defects are only noted and new ones alert. A failing disk is not taken unless that is asked for."""

#: pool = 2
#: sata = true
#: only = "debian"
#: variants.tested.self_test = { enable = true, short = "2099-01-01", long = "2099-01-01" }
#: variants.tested.auto_replace = { enable = true, after_sec = 1 }
#: cost = 70

from nas import adding
from nas.alerts import FLAG, UNIT, Alerts
from nas.changes import adding_spare, replacing
from nas.smartctl import FAILING, TEST_FAILED, Smartctl, attribute

HISTORY = "braid-smart-history.service"


def count_a_day_later(nas):
    nas.run(f"date -s '+1 day'; systemctl start {HISTORY}")
    nas.wait_for_unit(HISTORY, "inactive")
    nas.settle()


def growth(nas, smartctl):
    a, b, alerts = nas.disks["a"], nas.disks["b"], Alerts(nas)
    nas.run("systemctl stop braid-scrub.timer")
    smartctl.answer(a, attribute(5, "Reallocated_Sector_Ct", 1))
    smartctl.answer(b, attribute(198, "Host_Reads_GiB", 5000))
    count_a_day_later(nas)
    nas.braid("status --smart").says("HEALTHY", "reallocated sectors: 1")

    smartctl.answer(a, attribute(5, "Reallocated_Sector_Ct", 4))
    smartctl.answer(b, attribute(198, "Host_Reads_GiB", 5900))
    alerts.warn(b, "OfflineUncorrectableSector")
    assert not nas.ok(f"[ -e {FLAG} ]")
    count_a_day_later(nas)
    nas.wait_for_unit(UNIT)
    [cause] = nas.status()["alert_causes"]
    assert (cause["disk"]["name"], cause["growth"]["by"]) == ("a", {"reallocated_sectors": 3}), (
        cause
    )
    alerts.ack()
    nas.braid("status").says("ATTENTION", "reallocated sectors up by 3")
    nas.braid("metrics").says('type="reallocated_sectors"} 4')


def new_disks(nas, smartctl):
    new = nas.plug("c")
    with nas.unchanged(new, members=False, but="/var/lib/braid/smart.json"):
        for command, change, said in (
            (adding(new), FAILING, "is failing"),
            (replacing("a", new), attribute(197, "Current_Pending_Sector", 878), "sectors: 878"),
            (adding_spare(new), TEST_FAILED, "has failed its latest self-test"),
        ):
            smartctl.answer(new, change)
            nas.braid(command, code=1).says(said, "--allow-failing", "nothing was changed")
    nas.braid(f"{adding_spare(new)} --allow-failing").says("warning", "is ready as a spare")


def found_unattended(nas, smartctl):
    """A failed test is learnt from the disk, and a failing spare neither steps in nor stays quiet."""
    alerts, b, spare = Alerts(nas), nas.disks["b"], nas.disks["c"]
    smartctl.answer(spare, FAILING)
    smartctl.answer(b, TEST_FAILED)
    nas.write("/var/lib/braid/smart.json", "{")
    alerts.expect("computation_error")
    nas.pull(nas.disks["a"])
    nas.wait_for(lambda: "operation_failed" in alerts.shown(), "the spare to be refused")
    assert "c is failing" in alerts.shown()["operation_failed"]["detail"]

    # The refusal has marked the spare as failing. This time the daily count is to find it.
    nas.run("systemctl stop braid-monitor.timer")
    nas.wait_for_unit("braid-auto-replace.service", "inactive")
    nas.settle()
    nas.run("rm -r /var/lib/braid/smart-failed")
    count_a_day_later(nas)
    shown = alerts.shown()
    assert shown["self_test_failed"]["disk"]["name"] == "b" and shown["smartd_alert"]["is_spare"]


def run(nas):
    smartctl = Smartctl(nas, "/usr/local/sbin")
    nas.switch("tested")
    growth(nas, smartctl)
    new_disks(nas, smartctl)
    found_unattended(nas, smartctl)
    nas.files.verify()

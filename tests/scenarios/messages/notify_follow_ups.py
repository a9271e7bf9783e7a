"""A reminder after the ack, the end of an operation and of a fault, and a storm of causes. The alert
command gets the new kinds only when asked."""

#: pool = 2
#: config.monitor.notify.hook = { type = "webhook", url = "http://localhost:8080/hook" }
#: config.auto_scrub.enable = false
#: cost = 70

from nas.alerts import UNIT, Alerts
from nas.changes import replacing
from nas.inbox import Inbox


def run(nas):
    inbox, alerts = Inbox(nas), Alerts(nas)
    alerts.set_command()
    inbox.start()

    def check_after(span):
        inbox.let_pass(span)
        nas.run("systemctl start braid-monitor.service")
        inbox.wait_until_empty()

    nas.pull(nas.disks["b"])
    assert inbox.posts("/hook", 1)[0]["kind"] == alerts.deliveries(1)[0]["kind"] == "alert"
    alerts.ack()
    check_after("6 days")
    inbox.posts("/hook", 1)
    check_after("1 day")
    reminder = inbox.posts("/hook", 2)[1]
    assert reminder["kind"] == "reminder" and reminder["alert_causes"] == [], reminder
    assert "b (" in reminder["summary"] and "braid replace --old b" in reminder["message"], reminder
    alerts.deliveries(1)

    # With no alert active, its unit runs for this message alone.
    alerts.set_command(alert_command_kinds=["alert", "operation"])
    inbox.let_pass("1 hour")
    nas.braid(replacing("b", nas.plug("c")))
    assert "finished: replace b with c" in alerts.deliveries(2)[1]["summary"]
    nas.wait_for_unit(UNIT, "inactive")
    check_after("1 hour")
    later = inbox.all_posts("/hook")[2:]
    assert "finished: replace b with c" in later[0]["summary"], later
    [over] = [cause for post in later for cause in post["resolved_causes"]]
    assert (over["type"], over["disk"]["name"]) == ("missing_device", "b"), over
    check_after("8 days")
    before = len(inbox.posts("/hook", 2 + len(later)))
    alerts.deliveries(2)

    nas.run("for n in {1..12}; do SMARTD_FAILTYPE=Health SMARTD_DEVICE=/dev/x$n braid; done")
    check_after("15 minutes")
    storm = inbox.all_posts("/hook")[before:]
    devices = [cause["device"] for post in storm for cause in post["new_causes"]]
    assert sorted(devices) == sorted(f"/dev/x{n}" for n in range(1, 13)), devices
    assert len(storm) <= 4, storm
    nas.files.verify()

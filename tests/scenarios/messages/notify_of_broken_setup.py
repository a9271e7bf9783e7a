"""What would end the watch in silence is itself an alert: a mistake in the configuration, a
destination whose secret is gone, and a lost pool.json."""

#: only = "debian"
#: pool = 2
#: config.monitor.notify.hook = { type = "webhook", url = "http://localhost:8080/hook", kinds = ["alert"] }
#: config.monitor.notify.old = { type = "webhook", url_file = "/root/gone", kinds = ["operation"] }
#: config.auto_scrub.enable = false
#: cost = 45

from nas.advice import follow_advice
from nas.alerts import CONFIG, UNIT, Alerts
from nas.inbox import Inbox
from nas.nas import STATE

CHECK = "systemctl start braid-monitor.service"


def run(nas):
    inbox, alerts = Inbox(nas), Alerts(nas)
    inbox.start()
    nas.run(f"systemctl stop braid-monitor.timer braid-recheck.timer; {CHECK}")

    def told(count):
        [cause] = inbox.posts("/hook", count)[-1]["new_causes"]
        return cause

    inbox.let_pass("25 hours")
    nas.run(CHECK)
    assert told(1)["destination"] == "old" and "/root/gone" in told(1)["detail"]
    alerts.ack()
    inbox.let_pass("1 hour")

    nas.run(f"cp {CONFIG} /run/good.json; sed -i 's/webhook/mail/' {CONFIG}")
    nas.run(CHECK, code=1)
    assert "unknown variant `mail`" in told(2)["detail"]
    nas.wait_for_unit(UNIT)
    inbox.let_pass("1 hour")
    nas.pull(nas.disks["b"])
    assert told(3)["type"] == "missing_device"
    nas.run(f"cp /run/good.json {CONFIG}")
    alerts.ack()

    nas.lock()
    nas.replug(nas.disks["b"])
    inbox.let_pass("1 hour")
    nas.run(f"rm {STATE}/pool.json; {CHECK}")
    assert "pool.json is gone" in told(4)["detail"]
    nas.write("/root/gone", "http://localhost:8080/old")
    assert follow_advice(nas)[0].startswith("braid discover --write")
    alerts.expect()
    nas.files.verify()

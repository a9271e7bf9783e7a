"""A locked machine wakes for its heartbeat, which shares the scrub's wake when that is near. An alert
that has not arrived keeps it awake, for a time."""

#: pool = 2
#: nic = "vmxnet3"
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 1 }
#: variants.sleepy.monitor.heartbeat = { url = "http://localhost:8080/ping", interval = "20h" }
#: variants.sleepy.monitor.notify.phone = { type = "webhook", url = "http://localhost:1" }
#: waits = true
#: cost = 130

from nas.alerts import Alerts
from nas.autosuspend import Autosuspend
from nas.doctor import Findings
from nas.inbox import Inbox
from nas.scrubs import Scrubs

HOUR = 3600


def run(nas):
    inbox = Inbox(nas)
    inbox.start()
    daemon = Autosuspend(nas, "sleepy")
    nas.run("systemctl stop braid-monitor.timer; systemctl start braid-monitor.service")
    [first] = inbox.requests("/ping", 1)
    inbox.wait_until_empty()

    def next_wake():
        return Findings(nas, code=1)["wake"]["message"]

    def seconds_to_heartbeat():
        return int(first["at"]) + 20 * HOUR - int(nas.out("date +%s"))

    for scrub_later_by, wakes_for in ((2 * HOUR, "heartbeat"), (HOUR // 6, "scrub")):
        Scrubs(nas).schedule(seconds_to_heartbeat() + scrub_later_by)
        assert f"for the {wakes_for}, or sooner" in next_wake()

    nas.lock()
    inbox.let_pass(f"{seconds_to_heartbeat() - 45} seconds")
    nas.suspend()
    nas.wait_awake()
    assert inbox.requests("/ping", 2)[1]["at"] > first["at"] + 19 * HOUR

    Alerts(nas).warn(nas.disks["a"])
    daemon.stays_awake_for("BraidPool", "a message has yet to reach phone")
    inbox.let_pass("30 minutes")
    assert "for the retry of an undelivered alert" in next_wake()
    daemon.sleeps()
    nas.unlock()
    nas.files.verify()

"""The heartbeat follows completed checks and goes to /fail during an alert. A check with nothing to
send starts no process and opens no socket."""

#: pool = 2
#: config.monitor.heartbeat.url_file = "/var/lib/secrets/heartbeat"
#: config.auto_scrub.enable = false
#: cost = 50

from nas.alerts import Alerts
from nas.inbox import COURIER, WEB, Inbox


def run(nas):
    inbox, alerts = Inbox(nas), Alerts(nas)
    nas.run("systemctl stop braid-monitor.timer")
    inbox.start()

    def pings(count):
        inbox.wait_until_empty()
        return [request["path"] for request in inbox.requests("/ping", count)]

    # The check at the unlock has posted a ping, which waits for this file.
    inbox.secret("heartbeat", f"{WEB}/ping/key")
    inbox.let_pass("15 minutes")
    assert pings(1) == ["/ping/key"]

    courier_runs = nas.unit_state(COURIER, "ExecMainStartTimestampMonotonic")
    nas.run("strace -fo /run/trace -e trace=execve,socket braid monitor --systemd")
    assert not nas.ok("grep -E 'execve|socket' /run/trace | grep -v '\"monitor\"'")
    assert nas.unit_state(COURIER, "ExecMainStartTimestampMonotonic") == courier_runs

    # Time alone sends none: only a check does, also of a locked pool.
    nas.lock()
    inbox.let_pass("1 day")
    nas.run(f"systemctl start {COURIER}")
    pings(1)
    nas.run("systemctl start braid-monitor.service")
    assert pings(2)[1] == "/ping/key"

    alerts.warn(nas.disks["a"])
    assert inbox.requests("/ping", 3)[2]["path"] == "/ping/key/fail"
    alerts.ack()
    assert pings(4)[3] == "/ping/key"

    # An outage is a problem at once, and beeps when it has lasted for a day.
    inbox.stop()
    inbox.let_pass("1 day")
    nas.run("systemctl start braid-monitor.service")
    nas.wait_for(lambda: inbox.destinations()["heartbeat"]["error"], "the heartbeat's failure")
    alerts.expect()
    inbox.let_pass("25 hours")
    nas.wait_until("! braid monitor")
    assert alerts.shown()["destination_failing"]["destination"] == "heartbeat"
    nas.unlock()
    nas.files.verify()

"""The clock wakes the machine for a scrub, which runs to its end before the machine sleeps again."""

#: pool = 2
#: nic = "vmxnet3"
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 1 }
#: waits = true
#: cost = 130

from datetime import datetime

from nas.autosuspend import Autosuspend
from nas.scrubs import Scrubs


def run(nas):
    daemon, scrubs = Autosuspend(nas, "sleepy"), Scrubs(nas)
    nas.files.corrupt("photo", nas.disks["a"])
    # About fifteen seconds of scrubbing: many times the idle time.
    scrubs.slow_down(mebibytes=32)

    # The daemon is held at the gate until it has started, so that its start costs none of the time.
    daemon.disarm()
    daemon.stays_awake("BraidWol", rounds=1)
    daemon.release(sleeps=2)
    due = scrubs.schedule(75)
    nas.spawn("sleep 1; ethtool -s wol0 wol g")
    nas.wait_suspended()
    nas.wait_for(lambda: not nas.suspended(), "the clock to wake the machine")
    nas.wait_suspended()
    nas.wake()

    scrub = scrubs.status()
    assert scrub["state"] == "finished" and scrub["corrected_errors"] > 0, scrub
    assert datetime.fromisoformat(scrub["started_at"]).timestamp() >= due, (scrub, due)
    assert scrubs.record("t_resumed") == [0, 0], "a sleep interrupted the scrub"
    assert "busy: a scrub is running" in nas.journal("-u autosuspend")
    scrubs.throttle(None)
    nas.files.verify()

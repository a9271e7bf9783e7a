"""Doctor finds each stopped unit, and the commands that it gives mend them."""

#: pool = 2

from nas.doctor import Findings


def run(nas):
    nas.run("systemctl stop braid-{monitor.timer,scrub.timer,smartd}")
    found = Findings(nas, code=1)
    assert found.names("fail") == {"monitor_timer", "scrub_timer", "smartd"}
    found.obey("monitor_timer", "scrub_timer", "smartd")
    found = Findings(nas)
    assert {"units", "online", "monitor_timer", "scrub_timer"} <= found.names("ok")
    # It runs again, and these disks give it nothing to watch.
    assert "watches no member" in found["smartd"]["message"]

    nas.wait_until(f"umount {nas.mount}")
    found = Findings(nas, code=1)
    assert found.names("fail") == {"mount", "online"}
    found.obey("online")
    assert Findings(nas)["online"]["status"] == "ok"
    nas.unlock()
    nas.files.verify()

"""Doctor says why the machine is awake and when it will wake, and fails a disarmed card."""

#: pool = 2
#: nic = "vmxnet3"
#: config.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 3600 }
#: cost = 16

from nas.doctor import Findings


def run(nas):
    nas.wait_until("braid wol-ready")
    nas.run("ethtool -s wol0 wol d")
    nas.spawn("systemd-inhibit --what=sleep --who=backup --why=copying sleep infinity")
    nas.wait_until("systemd-inhibit --list | grep copying")

    found = Findings(nas, code=1)
    assert found.names("fail") == {"wake_on_lan"}
    assert "backup" in found["sleep"]["message"] and "off on wol0" in found["sleep"]["message"]
    assert "for the scrub" in found["wake"]["message"]

    found.obey("wake_on_lan")
    found = Findings(nas)
    assert found["wake_on_lan"]["status"] == "ok" and "wol0" not in found["sleep"]["message"]

    nas.run("systemctl stop autosuspend")
    found = Findings(nas, code=1)
    assert "is stopped" in found["sleep"]["message"]
    found.obey("sleep")
    nas.run("systemctl kill -s KILL autosuspend")
    nas.wait_for_unit("autosuspend", "failed")
    sleep = Findings(nas, code=1)["sleep"]
    assert "has failed" in sleep["message"] and "journalctl -u autosuspend" in sleep["fix"]

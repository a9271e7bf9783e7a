"""Doctor says why the machine is awake and when it will wake, and fails a disarmed card."""

#: pool = 2
#: nic = "vmxnet3"
#: config.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 3600 }
#: cost = 35

from nas.doctor import Findings


def run(nas):
    nas.wait_until("braid wol-ready")
    nas.run("ethtool -s wol0 wol d")
    backup = nas.spawn("systemd-inhibit --what=sleep --who=backup --why=copying sleep infinity")
    nas.wait_until("systemd-inhibit --list | grep copying")

    found = Findings(nas, code=1)
    assert found.names("fail") == {"wake_on_lan"}
    assert "backup" in found["sleep"]["message"] and "off on wol0" in found["sleep"]["message"]
    assert "for the scrub" in found["wake"]["message"]

    found.obey("wake_on_lan")
    found = Findings(nas)
    assert found["wake_on_lan"]["status"] == "ok" and "wol0" not in found["sleep"]["message"]

    backup.signal()

    def mend_sleep(fault):
        found = Findings(nas, code=1)
        assert fault in found["sleep"]["message"], found["sleep"]
        found.obey("sleep")

    nas.run("systemctl stop autosuspend")
    mend_sleep("is stopped")
    nas.run("systemctl kill -s KILL autosuspend")
    nas.wait_for_unit("autosuspend", "failed")
    mend_sleep("has failed")
    assert Findings(nas)["sleep"]["status"] == "ok"

    nas.write("/run/systemd/sleep.conf.d/never.conf", "[Sleep]\nAllowSuspend=no\n")
    mend_sleep("cannot suspend")
    nas.run("rm /run/systemd/sleep.conf.d/never.conf")

    clock = "/sys/class/rtc/rtc0"
    nas.run(f"mount -t tmpfs -o ro none {clock}/")
    assert "has no alarm" in Findings(nas, code=1)["wake"]["message"]
    nas.run("systemctl start braid-wake-alarm", code=1)
    nas.run(f"umount {clock}/")
    assert "no alarm could be set" in Findings(nas, code=1)["wake"]["message"]
    nas.files.verify()

"""A scrub outlives a shutdown, which cancels it cleanly, and a power cut, which cannot.

The same boot shows that Wake-on-LAN is armed and the daemon started.
"""

#: pool = 2
#: nic = "vmxnet3"
#: config.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 3600 }
#: cost = 80

from nas.scrubs import UNIT, Scrubs


def run(nas):
    scrubs = Scrubs(nas)
    scrubs.start_slowly()
    nas.run("ethtool -s wol0 wol d")
    nas.power_off()
    nas.boot()
    nas.wait_until("braid wol-ready")
    assert nas.unit_state("autosuspend.service") == "active"
    last_boot = nas.journal(f"-b -1 -u {UNIT}")
    assert "progress is saved" in last_boot and "Failed" not in last_boot, last_boot
    assert scrubs.record("canceled") == [1, 1]
    started = scrubs.record("t_start")

    scrubs.throttle(2 << 20)
    nas.unlock()
    scrubs.wait("running")
    nas.wait_for(lambda: scrubs.record("canceled") == [0, 0], "a record of the running scrub")
    assert scrubs.record("t_start") == started
    nas.run("sync -f /var/lib/btrfs")
    nas.cut_power()
    nas.power_on()

    nas.unlock()
    scrubs.finish()
    nas.files.verify()

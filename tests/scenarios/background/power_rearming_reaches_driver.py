"""Arming a card that claims to be armed still reaches its driver."""

#: nic = "vmxnet3"
#: units = false
#: config.auto_suspend.wol_interface = "wol0"
#: cost = 10


def run(nas):
    # The kernel announces each request that it has passed on to the driver.
    announcements = nas.spawn("stdbuf -oL ethtool --monitor -s wol0")

    def is_listening():
        nas.run("ethtool -s wol0 wol d; ethtool -s wol0 wol u")
        return "Wake-on: u" in announcements.output()

    nas.wait_for(is_listening, "ethtool to listen")
    nas.braid("wol-arm")
    nas.braid("wol-arm")
    nas.run("ethtool wol0").says("Wake-on: ug")
    nas.run("ethtool -s wol0 wol g")
    announcements.expect("Wake-on: g")
    assert announcements.output().count("\tWake-on: ug") == 2, announcements.output()

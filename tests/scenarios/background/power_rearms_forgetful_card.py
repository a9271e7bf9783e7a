"""A card that forgets Wake-on-LAN on resume allows a second sleep only with rearm_wol."""

#: nic = "rtl8139"
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 1 }
#: variants.forgetful.auto_suspend.enable = true
#: variants.forgetful.auto_suspend.wol_interface = "wol0"
#: variants.forgetful.auto_suspend.idle_time = 1
#: variants.forgetful.auto_suspend.rearm_wol = false
#: waits = true
#: cost = 70

from nas.autosuspend import Autosuspend


def run(nas):
    daemon = Autosuspend(nas, "sleepy")
    daemon.release(sleeps=2)
    nas.wait_suspended()
    daemon.wake_unattended()
    nas.wait_suspended()
    nas.wake()
    nas.wait_until("braid wol-ready")

    nas.run("rm /run/sleeps-left")
    nas.switch("forgetful")
    daemon.sleeps()
    daemon.stays_awake("BraidWol", "supported but off on wol0")

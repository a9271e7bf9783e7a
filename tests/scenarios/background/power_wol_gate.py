"""With a card that is disarmed, unsupported or absent the machine sleeps only when told to."""

#: nic = "vmxnet3"
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 1 }
#: variants.unsupported.auto_suspend = { enable = true, wol_interface = "lo", idle_time = 1 }
#: variants.absent.auto_suspend = { enable = true, wol_interface = "gone0", idle_time = 1 }
#: cost = 50

from nas import FULL
from nas.autosuspend import Autosuspend


def run(nas):
    daemon = Autosuspend(nas, "sleepy")
    daemon.disarm()
    daemon.stays_awake("BraidWol", "supported but off on wol0")

    nas.switch("unsupported")
    daemon.stays_awake("BraidWol", "lo does not support")
    # A unit that fails would make every NixOS switch fail.
    nas.run("systemctl restart braid-wol")
    nas.wait_for(lambda: nas.unit_state("braid-wol", "SubState") != "running", "braid-wol to end")
    assert nas.unit_state("braid-wol") == "active"
    nas.switch("absent")
    daemon.stays_awake("BraidWol", "there is no interface gone0")

    nas.braid("wol-ready", code=1)
    nas.suspend()
    nas.wake()

    # power_awake_when_braid_breaks, too, ends with the sleep that an armed card allows.
    if FULL:
        nas.run("rm /run/sleeps-left")
        nas.switch("sleepy")
        nas.wait_until("braid wol-ready")
        daemon.sleeps()

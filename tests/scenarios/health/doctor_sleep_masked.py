"""Doctor does not promise sleep on a machine whose suspend.target is masked, and its advice helps."""

#: nic = "vmxnet3"
#: only = "debian"
#: config.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 3600 }
#: cost = 20

from nas.doctor import Findings


def run(nas):
    nas.wait_until("braid wol-ready")
    nas.run("systemctl mask suspend.target")
    found = Findings(nas, code=1)
    assert "suspend.target is masked" in found["sleep"]["message"]
    found.obey("sleep")
    assert "nothing keeps it awake" in Findings(nas)["sleep"]["message"]

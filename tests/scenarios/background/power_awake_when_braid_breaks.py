"""A braid that has a broken configuration, is missing or hangs keeps the machine awake."""

#: nic = "vmxnet3"
#: only = "debian"
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 1 }
#: waits = true
#: cost = 70

from nas.alerts import CONFIG
from nas.autosuspend import Autosuspend


def run(nas):
    daemon = Autosuspend(nas, "sleepy")
    braid = nas.out("realpath $(type -P braid)")

    nas.run(f"mv {CONFIG} {CONFIG}.good; echo '{{' >{CONFIG}")
    nas.braid("idle", code=2)
    daemon.stays_awake_for("BraidPool", CONFIG)
    nas.run(f"mv {CONFIG}.good {CONFIG}")

    nas.run(f"mv {braid} {braid}.good")
    daemon.stays_awake_for("BraidPool", "No such file or directory")

    nas.write(f"{braid}.new", "#!/bin/sh\ntrap '' TERM\necho hanging\nexec sleep infinity\n", "755")
    nas.run(f"mv {braid}.new {braid}")
    daemon.stays_awake_for("BraidPool", "hanging", rounds=1)
    nas.run(f"mv {braid}.good {braid}")

    assert nas.unit_state("autosuspend.service") == "active"
    daemon.sleeps()

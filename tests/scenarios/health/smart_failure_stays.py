"""A member that fails its SMART assessment is a problem that no ack hides, until it passes one."""

#: pool = 1
#: sata = true
#: units = false
#: cost = 25

from nas.alerts import Alerts
from nas.changes import replacing


def run(nas):
    sata, new = nas.disks["sata"], nas.plug("new")
    nas.add(sata)
    # Without the units the hook cannot start the beeper, and says so.
    nas.run(f"SMARTD_FAILTYPE=Health SMARTD_DEVICE=$(realpath {sata}) braid", code=None)
    Alerts(nas).ack()
    nas.braid("status").says("ATTENTION", "says that it is failing", "braid replace --old sata")
    nas.braid("remove a --yes", code=1).says("sata has failed its SMART", "braid status --smart")
    nas.braid(f"{replacing('a', new)} --dry-run").says("read from sata, which has failed")

    # QEMU's disk always passes.
    nas.braid("status --smart")
    nas.braid("status").says("HEALTHY")
    nas.braid("remove a --dry-run")
    nas.files.verify()

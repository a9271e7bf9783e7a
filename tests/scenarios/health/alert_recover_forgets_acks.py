"""When recover finishes a replace, the new disk inherits nothing that was acknowledged of the old."""

#: pool = 2
#: units = false
#: cost = 25

from nas.alerts import Alerts
from nas.changes import RECOVER, assert_whole, replacing
from nas.lifecycle import path_with


def run(nas):
    alerts = Alerts(nas)
    alerts.damage("photo", nas.disks["b"])
    nas.braid("ack").says("Acknowledged")

    path = path_with(nas, "cryptsetup", "close*", "kill -KILL $PPID; exit")
    nas.run(f"{path} braid {replacing('b', nas.plug('c'))}; exit", code=137)
    assert alerts.baselines()["2"]["device_stats"]["corruption_errs"] > 0

    nas.braid(RECOVER)
    assert "2" not in alerts.baselines()
    assert_whole(nas, "ac")

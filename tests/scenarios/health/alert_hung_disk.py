"""A member that hangs in the middle of a commit is named, alerts, and holds up no report."""

#: pool = 2
#: units = false
#: waits = true
#: cost = 110

from nas.alerts import Alerts
from nas.changes import replacing
from nas.doctor import Findings


def run(nas):
    alerts, b, new = Alerts(nas), nas.disks["b"], nas.plug("c")
    b.hang()
    writer = nas.spawn(f"date >{nas.mount}/note; exec sync -f {nas.mount}")
    nas.wait_until(f"grep -q '[1-9]' /sys/block/$(basename $(realpath {b}))/inflight")
    shown = nas.braid("status", timeout=30)
    shown.says("ATTENTION", "serial SN-b", "not answered", "unplug it")
    rows = [line.split()[:2] for line in shown.out.splitlines()]
    assert ["a", "present"] in rows and ["b", "hung"] in rows, shown.out
    hung = [
        line for line in nas.braid("metrics").out.splitlines() if line.startswith("braid_disk_hung")
    ]
    assert [line.split()[-1] for line in hung] == ["0", "1"], hung
    nas.braid("idle", code=1, timeout=30).says("does not answer")

    nas.braid(f"{replacing('b', new)} --dry-run", code=1).says("b has not answered", "unplug it")
    assert alerts.expect("hung_device")["hung_device"]["disk"]["name"] == "b"
    nas.braid("ack", timeout=30).says("Acknowledged")
    assert "not answered" in Findings(nas, code=1)["disks"]["message"]

    nas.pull(b)
    writer.wait()
    nas.braid("status").says("DEGRADED", "braid replace")
    nas.files.verify()

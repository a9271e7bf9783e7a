"""A replace that loses a file names it, and the pool is not healthy until that file is gone."""

#: pool = 2
#: cost = 40

import json

from nas.advice import follow_advice, verdict
from nas.alerts import UNIT, Alerts
from nas.changes import assert_whole, lose, replacing


def run(nas):
    a, new = nas.disks["a"], nas.plug("c")
    nas.run(f"cp {nas.mount}/photo /run/photo")
    nas.files.corrupt("photo", a)
    nas.lock()
    lose(nas, "b")
    nas.braid("ack")

    failure = nas.braid(replacing("b", new), code=1).says(f"{nas.mount}/photo", "keep b")
    assert "unplugged" not in failure.text and "letter" not in failure.text, failure
    nas.wait_for_unit(UNIT)
    causes = Alerts(nas).shown()
    assert causes["damaged_files"]["files"] == 1 and "photo" not in json.dumps(causes), causes
    assert "photo" not in nas.braid("metrics").says("braid_damaged_files 1\n").out

    nas.braid("ack")
    nas.run(f"cd {nas.mount}; mv photo picture; btrfs subvolume snapshot -r . yesterday")
    follow_advice(nas)
    assert (verdict(nas), nas.status()["damaged_files"]) == ("ATTENTION", [f"{nas.mount}/picture"])
    nas.braid("status").says(f"DAMAGED FILES\n{nas.mount}/picture", "restore them")

    nas.run(f"cd {nas.mount}; cp /run/photo picture; mv picture photo; sync")
    follow_advice(nas)
    status = nas.status()
    assert (status["damaged_files"], status["damaged_snapshots"]) == (
        [],
        [f"{nas.mount}/yesterday"],
    )
    assert status["problems"][0]["severity"] == "warning", status

    nas.run(f"btrfs subvolume delete {nas.mount}/yesterday")
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    assert_whole(nas, "ac")
    nas.run("systemctl start braid-monitor")
    assert "photo" not in nas.out("cat /var/lib/braid/soundness.json")

"""Doctor names the members that smartd does not watch, and the real smartd agrees."""

#: sata = true
#: cost = 45

from nas.changes import replacing
from nas.doctor import Findings

SMARTD = "braid-smartd.service"


def is_watched(nas, disk):
    nas.run(f"systemctl restart {SMARTD}")
    run = f"_SYSTEMD_INVOCATION_ID={nas.unit_state(SMARTD, 'InvocationID')}"
    nas.wait_for(lambda: "Monitoring " in nas.journal(run), "smartd to have looked at the disks")
    device = nas.out(f"realpath {disk}")
    return any(device in line and "Adding to" in line for line in nas.journal(run).splitlines())


def run(nas):
    scsi, sata = nas.plug("scsi"), nas.disks["sata"]
    nas.add(scsi)
    nas.files.store("photo")
    assert not is_watched(nas, scsi)
    found = Findings(nas)
    assert found["smartd"]["status"] == "warn", found["smartd"]
    assert all(words in found["smartd"]["message"] for words in ("watches no member", "scsi"))
    found.obey("smartd")

    nas.braid(replacing("scsi", sata))
    assert is_watched(nas, sata)
    assert Findings(nas)["smartd"]["status"] == "ok"
    nas.files.verify()

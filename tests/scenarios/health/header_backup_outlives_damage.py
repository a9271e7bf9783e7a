"""A damaged or keyless header never pushes out a good backup. It alerts, and its advice mends it."""

#: pool = 2
#: units = false
#: cost = 30

import re

from nas import KIB, PASS, PASSPHRASE
from nas.alerts import Alerts
from nas.doctor import Findings
from nas.keys import CHEAP
from nas.nas import STATE

BACKUP = f"{STATE}/luks-headers/braid-a.luksheader"


def opens(nas, header):
    return nas.ok(f"echo {PASSPHRASE} | cryptsetup open --test-passphrase {header}")


def advice_on_key_slots(nas):
    faults = (problem for problem in nas.status()["problems"] if problem["topic"] == "disks")
    return [fault["next"] for fault in faults if "key slot" in fault["problem"]]


def follow_advice(nas):
    (advice,) = advice_on_key_slots(nas)
    test, restore, unlock = re.findall("`(.*?)`", advice)
    nas.run(f"{test} {PASS}", code=1).says("DOES NOT OPEN")
    nas.run(f"{restore} --yes {PASS}; {unlock} {PASS}")
    assert advice_on_key_slots(nas) == []


def run(nas):
    alerts, (a, b) = Alerts(nas), nas.disks.values()
    a.corrupt(64 * KIB)
    findings = Findings(nas, code=1)
    assert "key slot" in findings["disks"]["message"] and findings["alerts"]["status"] == "ok"
    nas.pull(b)
    nas.braid("monitor", code=1).says("its backup stays")
    assert opens(nas, BACKUP) and not opens(nas, a)
    alerts.expect("missing_device", "damaged_key_slot")
    follow_advice(nas)
    assert opens(nas, a)

    nas.run(f"cryptsetup luksKillSlot --batch-mode {a} 0 </dev/null")
    nas.unlock().says("its backup stays")
    assert opens(nas, BACKUP)
    follow_advice(nas)

    # The passphrase moves to slot 1, where `enroll` would put the key file.
    nas.run(f"printf %s '{PASSPHRASE}' >/run/exact; mkdir /run/key")
    nas.run(f"cryptsetup luksAddKey {CHEAP} -d /run/exact {a} /run/exact")
    nas.run(f"cryptsetup luksKillSlot -d /run/exact {a} 0")
    nas.unlock().says("earlier backup is kept")
    assert opens(nas, BACKUP) and opens(nas, f"{BACKUP}.earlier")
    nas.braid(f"enroll /run/key --generate {PASS}").says("into slot 2 of a")

    nas.lock()
    a.corrupt(320 * KIB)
    nas.unlock("--allow-degraded", code=1).says("wrong passphrase", "braid status")
    (advice,) = advice_on_key_slots(nas)
    nas.run(re.findall("`(.*?)`", advice)[1] + f" --yes {PASS}")
    nas.unlock("--allow-degraded")
    nas.files.verify()

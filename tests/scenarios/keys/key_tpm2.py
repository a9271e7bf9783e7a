"""One unseal opens all disks. A changed PCR keeps them locked, alerts, and is found by doctor."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.methods = ["tpm2", "key_file"]
#: config.auto_unlock.key_device = "/dev/disk/by-id/scsi-0QEMU_QEMU_HARDDISK_SN-key"
#: config.auto_unlock.timeout_sec = 1
#: cost = 110

import re

from nas import PASS
from nas.alerts import Alerts
from nas.doctor import Findings
from nas.keys import assert_every_disk_has
from nas.lifecycle import assert_locked, assert_unlocked, path_with
from nas.sealers import ADD_TPM2, add_tpm, auto_unlock, change_firmware
from nas.sticks import STICK, on_stick


def run(nas):
    a, b = nas.disks.values()
    with nas.unchanged(a, b):
        nas.braid(ADD_TPM2, code=1).says("has no TPM", "Nothing was changed")
        nas.braid(f"{ADD_TPM2} --pcrs 24", code=2).says("0 to 23")
    add_tpm(nas)
    nas.braid(f"{ADD_TPM2} --pcrs 0,7")
    nas.braid("key list").says("PCR 0,7")

    path_with(nas, "clevis", "*", "echo clevis >>/run/ran")
    path = path_with(nas, "cryptsetup", "open*", 'echo "$*" >>/run/ran')
    nas.run(f"{path} braid auto-unlock").says("The pool is unlocked")
    ran = nas.out("cat /run/ran").splitlines()
    assert ran.count("clevis") == 1 and all("--key-slot=2" in line for line in ran[1:]), ran

    # A new disk gets the sealed key, and the one on the stick.
    stick, c = nas.plug_usb_key(), nas.plug("c")
    nas.run(f"mkfs.vfat {stick}")
    on_stick(nas, stick, f"braid enroll {STICK} --generate {PASS}")
    nas.run(f"clevis luks pass -d {a} -s 2 >/run/sealed")
    with_sealed = f"add c={c} --yes --passphrase-file /run/sealed"
    nas.braid(with_sealed, code=1).says("that is the TPM2 key", "Nothing was changed")
    assert "will not have" not in nas.add(c).text
    assert_every_disk_has(nas, "passphrase", "key_file", "tpm2")
    assert {"unlock_tpm2", "unlock_key_file"} <= Findings(nas).names("ok")
    nas.lock()
    nas.run(f"clevis luks unlock -d {c} -n by-hand; udevadm settle; cryptsetup close by-hand")

    change_firmware(nas)
    auto_unlock(nas, "a PCR has changed", "The pool is unlocked")
    nas.lock()
    nas.pull(stick)
    auto_unlock(nas, "stays locked", "a PCR has changed", "is absent")
    assert_locked(nas)
    Alerts(nas).expect("auto_unlock_failed")
    nas.braid("ack")
    found = Findings(nas, code=1)
    assert [found[f"unlock_{it}"]["status"] for it in ("tpm2", "key_file")] == ["fail", "warn"]

    (advice,) = re.findall("`(.*?)`", found["unlock_tpm2"]["fix"])
    nas.run(f"{advice} --yes {PASS}")
    assert_every_disk_has(nas, "passphrase", "key_file", "tpm2")
    auto_unlock(nas, "The pool is unlocked")
    assert_unlocked(nas)

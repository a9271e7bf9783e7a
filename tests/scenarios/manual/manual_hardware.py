"""The guides to a self-test, a test message, the UPS, and keys sealed to a TPM and to Tang."""

#: only = "debian"
#: full = true
#: pool = 1
#: sata = true
#: variants.all.ups = { enable = true, driver = "dummy-ups", port = "/run/ups.dev" }
#: variants.all.monitor.notify.phone = { type = "ntfy", url = "http://localhost:2586/nas" }
#: cost = 70

from nas import CHEAP_KDF, PASS
from nas.inbox import Inbox
from nas.manual import Owner
from nas.sealers import TANG, add_tang, add_tpm
from nas.ups import Ups


def run(nas):
    owner, inbox = Owner(nas), Inbox(nas)
    inbox.start_ntfy()
    Ups(nas).deploy("all")
    owner.follow("ups.md").says("on mains")
    owner.follow("messages.md")
    inbox.pushes("nas", 1)

    nas.braid(f"add ironwolf={nas.disks['sata']} --yes {PASS} {CHEAP_KDF}")
    owner.follow("smart.md").says("ironwolf passed its long self-test")

    add_tpm(nas)
    add_tang(nas)
    here = {"http://tang.lan:7654": TANG, "ssh tang.lan ": ""}
    owner.follow("auto-unlock.md#the-tpm-or-a-tang-server", here)
    keys = nas.braid("key list --json").json()["disks"][0]["keys"]
    slots = {key["kind"]: key["slot"] for key in keys}
    assert set(slots) == {"passphrase", "tpm2", "tang"}

    nas.lock()
    fill = {"/dev/sdb": nas.disks["a"], "SLOT": slots["tpm2"]}
    owner.follow("key-details.md#a-sealed-key-without-braid", fill)
    nas.run("udevadm settle; cryptsetup close top")
    nas.braid("unlock --key-file /run/sealed")
    nas.files.verify()

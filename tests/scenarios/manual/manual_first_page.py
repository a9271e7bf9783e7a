"""The manual's first page leads from blank disks to snapshots, a backup and a message."""

#: only = "debian"
#: cost = 60

from nas import MIB
from nas.backups import shrink_header_backups
from nas.inbox import NTFY, Inbox
from nas.manual import Owner, blocks_in


def run(nas):
    owner, inbox = Owner(nas), Inbox(nas)
    inbox.start_ntfy()
    disks = owner.new_disk("top", "top") | owner.new_disk("bottom", "bottom")
    owner.follow("getting-started.md#create-the-pool", disks)
    assert {key["kind"] for key in nas.status()["keys"]} == {"passphrase", "recovery"}
    nas.files.store("photo")

    shown = owner.follow("getting-started.md#make-two-secrets", {"https://ntfy.sh": NTFY})
    password, url = shown.out.split()
    topic = url.rpartition("/")[2]

    # checks/manual shows that the page's Nix comes to the same configuration.
    [config] = blocks_in("getting-started.md#turn-on-snapshots-the-backup-and-messages", "json")
    nas.write("/etc/braid/config.json", config.text)
    nas.braid("install --yes")

    owner.follow("getting-started.md#delete-a-file-and-get-it-back")
    assert nas.out(f"cat {nas.mount}/hello.txt") == "hello"

    shrink_header_backups(nas)
    usb = nas.plug("usb", 256 * MIB, removable=True)
    owner.follow("getting-started.md#make-the-first-backup", {"/dev/disk/by-id/usb-…": usb})
    [done] = inbox.pushes(topic, 1)
    assert "unplugged" in done["title"], done

    owner.follow("getting-started.md#check-it-all").says("HEALTHY")
    assert "test" in inbox.pushes(topic, 2)[1]["title"].lower()

    # What the owner has written down opens the backup, with no pool.
    nas.lock()
    nas.run(f"mount --mkdir -o ro {usb} /run/usb")
    restic = f"RESTIC_PASSWORD={password} restic --no-lock --no-cache --repo /run/usb/restic"
    assert nas.out(f"{restic} dump latest {nas.mount}/hello.txt") == "hello"
    nas.run("umount /run/usb")

    owner.follow("getting-started.md#after-each-boot")
    nas.files.verify()

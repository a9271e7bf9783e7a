"""The guides to a backup over SSH: setting it up, a file, healing, and losing everything."""

#: only = "debian"
#: full = true
#: pool = 2
#: config.auto_scrub.enable = false
#: config.backups.friend.repository = "sftp:root@localhost:/var/lib/repository"
#: config.backups.friend.password_file = "/mnt/storage/.backup-password"
#: cost = 90

from nas.backups import REPOSITORY, shrink_header_backups
from nas.manual import Owner


def run(nas):
    owner = Owner(nas)
    shrink_header_backups(nas)
    nas.run(f"systemctl start sshd; mkdir {nas.mount}/letters")
    nas.files.store("letters/tax.odt")
    password = owner.follow("backups.md#set-one-up").out.split()[0]

    nas.run(f"rm {nas.mount}/letters/tax.odt")
    owner.follow("from-backup.md#a-file-or-a-directory")
    nas.files.verify()

    for disk in nas.disks.values():
        nas.files.corrupt("photo", disk)
    nas.run("echo 1 >/proc/sys/vm/drop_caches")
    nas.braid("scrub start --wait", code=1)
    owner.follow("half-failed.md#damaged-files").says("DAMAGED FILES", f"{nas.mount}/photo")
    owner.follow("from-backup.md#healing-damaged-files").says("Healed")
    nas.files.verify()

    nas.lock()
    nas.pull(*nas.disks.values())
    nas.run("find /var/lib/braid -mindepth 1 -delete")
    nas.add(*nas.plug_many("c", "d"))
    owner.follow("from-backup.md#losing-everything", {"NAME": "friend"}, secrets=[password])
    nas.files.verify()

    places = {"REPOSITORY": REPOSITORY, "DIRECTORY": "/var/lib/restored"}
    owner.follow("from-backup.md#without-braid", places, secrets=[password] * 2)
    nas.files.verify(f"/var/lib/restored{nas.mount}")

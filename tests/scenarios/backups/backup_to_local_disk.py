"""A backup has every subvolume under its real path, stock restic restores it, and an unchanged pool
costs next to nothing."""

#: pool = 2
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: config.backups.away.exclude = ["*.json", "/mnt/storage/cache"]
#: config.backups.away.keep.last = 2
#: config.folders.films = {}
#: cost = 50

import json

from nas import KIB, MIB
from nas.alerts import CONFIG, Alerts
from nas.backups import PASSWORD, REPOSITORY, Backup
from nas.doctor import Findings
from nas.nas import STATE
from nas.snapshots import in_pool

READ = "cat /sys/block/dm-*/stat | while read -r _ _ n _; do echo $n; done"


def run(nas):
    backup, alerts = Backup(nas, "away"), Alerts(nas)
    nas.braid("backup run", code=1).says("not set up", "braid backup init away")
    nas.braid("backup run awya", code=1).says("no backup is named", "try away")
    nas.braid("status").says("away is not set up")
    nas.braid("backup init away --yes", code=1).says(".backup-password", "No such file")
    backup.write_password()
    nas.braid("backup init away --dry-run").says("restic init")
    nas.braid("backup init away", code=1).says("copy of the password elsewhere", "not confirmed")
    nas.run(f"test ! -e {REPOSITORY}")
    backup.set_up()

    in_pool(
        nas,
        "mkdir -p films/old many/{1..150}; btrfs -q subvolume create films/old/nested cache;"
        " touch many/{1..150}/file films/left-out.json; touch cache/file;"
        " btrfs -q subvolume snapshot -r films/old/nested frozen",
    )
    nas.files.store("films/one", "films/old/nested/two", size=4 * MIB)
    # As on NixOS.
    nas.run(f"[ -L {CONFIG} ] || {{ mv {CONFIG} /run/real.json; ln -s /run/real.json {CONFIG}; }}")
    nas.braid("backup run --dry-run").says("restic backup", "[destructive]", "--keep-last=2")
    assert backup.newest() is None
    backup.run().says("is made")
    backup.assert_nothing_is_left()

    nas.write("/root/password", PASSWORD)
    stock = f"restic -r {REPOSITORY} -p /root/password --no-cache"
    nas.run(f"{stock} restore latest --target /var/lib/restored")
    nas.files.verify(f"/var/lib/restored{nas.mount}")
    nas.run(
        f"cd /var/lib/restored; cmp .{CONFIG} {CONFIG}; test ! -L .{CONFIG};"
        f" diff -r .{STATE}/luks-headers {STATE}/luks-headers; cmp {{.,}}{STATE}/pool.json;"
        f" cd .{nas.mount}; test -d frozen; [ $(stat -c %a:%G films) = 2770:storage ];"
        " test ! -e films/left-out.json -a ! -e cache -a ! -e .snapshots"
    )

    # Another subvolume takes the device numbers that the last snapshots had.
    in_pool(nas, "btrfs -q subvolume create cache/{1..4}; sync -f .")
    nas.run("echo 1 >/proc/sys/vm/drop_caches")
    before = sum(map(int, nas.out(READ).split()))
    backup.run()
    assert (sum(map(int, nas.out(READ).split())) - before) * 512 < 4 * MIB
    status = backup.status()
    assert status["last_backup"]["added_bytes"] < 8 * KIB, status
    assert status["state"] == "idle" and status["last_proven_at"], status
    nas.braid("status").says("HEALTHY", "away:", "old; restore proven")
    nas.braid("metrics").says('braid_backup_age_seconds{backup="away"}')

    backup.write_password("wrong")
    backup.run(code=1).says("password does not open", "backups.away.password_file")
    assert alerts.expect("backup_failed")["backup_failed"]["reason"] == "wrong_password"
    nas.braid("metrics").says('braid_backup_failing{backup="away"} 1')
    backup.write_password()
    backup.run()
    nas.braid("status").says("an alert at", "said that")
    alerts.ack()
    stored = json.loads(nas.out(f"{stock} snapshots --json"))
    assert len(stored) == 2 and stored[-1]["id"] == backup.newest(), stored
    assert PASSWORD not in nas.journal()

    in_pool(nas, "chmod 644 .backup-password")
    findings = Findings(nas, code=1)
    said = str(findings.checks)
    assert "others than root can read" in said and "is on the system disk" in said, said
    findings.obey("backup_timer")
    in_pool(nas, "chown alice .backup-password")
    nas.braid("versions /mnt/storage/photo --from away", code=1).says("has to be root's")
    nas.lock()
    nas.braid("status").says("away:", "old")
    nas.unlock()
    nas.files.verify()

"""Files with no good copy get the very same version back, and no other."""

#: pool = 2
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: variants.pruning.backups.away.keep.last = 1
#: cost = 45

from nas.advice import follow_advice, verdict
from nas.alerts import Alerts
from nas.backups import REPOSITORY, Backup, shrink_header_backups
from nas.snapshots import in_pool

LOOKS = "stat -c '%i %h %U %a %y' photo"


def run(nas):
    backup = Backup(nas, "away").set_up()
    shrink_header_backups(nas)
    in_pool(nas, "mkdir old; ln photo same-photo; chown alice photo")
    in_pool(nas, "btrfs -q subvolume create archive")
    nas.files.store("old/moved", "forged", "busy", "archive/kept", "misnamed")
    backup.run()
    nas.braid("scrub start --wait").says("finished")
    nas.braid("heal").says("No file is known to be damaged")

    # It keeps its size and time, and differs only in the block that is then lost.
    in_pool(
        nas,
        "cp forged /run/forged; echo other 1<>/run/forged; touch -r forged /run/forged;"
        " cat /run/forged 1<>forged; touch -r /run/forged forged;"
        " mkdir new; mv old/moved new; chmod 600 photo; mv misnamed renamed;"
        " btrfs property set archive ro true",
    )
    nas.files.hashes["new/moved"] = nas.files.hashes.pop("old/moved")
    nas.files.hashes["renamed"] = nas.files.hashes.pop("misnamed")
    nas.files.store("unsaved")
    looks = in_pool(nas, LOOKS).out
    for name in "photo", "new/moved", "forged", "unsaved", "busy", "renamed", "archive/kept":
        for disk in nas.disks.values():
            nas.files.corrupt(name, disk)
    nas.run("echo 1 >/proc/sys/vm/drop_caches")
    nas.braid("scrub start --wait", code=1).says("braid heal")
    assert nas.status()["next_command"] == ["braid", "heal"]

    nas.braid("heal", code=1).says("not confirmed", "Nothing was changed")
    nas.braid("heal --dry-run").says("new/moved from the backup away", "Cannot heal")
    assert len(nas.status()["damaged_files"]) == 7
    nas.run(f"mv {REPOSITORY}{{,.away}}")
    nas.braid("heal --yes", code=1).says("cannot ask the backup away", "delete nothing yet")
    nas.run(f"mv {REPOSITORY}{{.away,}}")
    holder = nas.spawn(f"exec sleep 999 <{nas.mount}/busy")
    nas.braid("heal --yes", code=1).says(
        "Healed /mnt/storage/new/moved",
        "forged: the backup's file has its size and time, but other content",
        "unsaved: no backup was found",
        "busy: a program has it open",
        "archive/kept: its subvolume is read-only",
        "4 of 7 damaged files could not be healed",
    )
    assert in_pool(nas, LOOKS).out == looks
    holder.signal()

    # An older backup may have the only good copy of what a run skips, so that run deletes none.
    kept = len(backup.restic("snapshots --json").json())
    nas.switch("pruning")
    backup.run(code=1).says("skipped 2 files")
    assert len(backup.restic("snapshots --json").json()) == kept + 1
    nas.switch(None)
    nas.braid("backup status").says("unsaved: ", "input/output error")
    assert "backup_incomplete" in Alerts(nas).shown()
    for name in "forged", "unsaved":
        in_pool(nas, f"rm {name}")
        del nas.files.hashes[name]
    in_pool(nas, "btrfs property set archive ro false; braid snapshot create; rm busy")
    in_pool(nas, "braid restore busy", code=1).says("1 damaged file that the snapshot had", "heal")
    nas.braid("heal --yes").says("2 files healed")
    nas.braid("snapshot delete --all --yes")
    backup.run()
    # The backups' own snapshots have the bad blocks until the kernel has freed them.
    in_pool(nas, "btrfs filesystem sync .; btrfs subvolume sync .; btrfs filesystem sync .")
    nas.braid("scrub start --wait")
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    backup.assert_nothing_is_left()
    nas.files.verify()

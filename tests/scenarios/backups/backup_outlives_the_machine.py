"""The machine and every disk are lost. The steps of "Losing everything" in the manual bring every file
back, on a pool that is mounted elsewhere."""

#: pool = 2
#: config.backups.usb.device = "/dev/disk/by-label/BACKUP"
#: config.backups.usb.repository = "restic"
#: config.backups.usb.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: config.backups.usb.keep.last = 1
#: config.folders.films = {}
#: config.snapshots.enable = true
#: variants.new.mount_point = "/srv/new pool"
#: variants.new.backups.usb.password_file = "/srv/new pool/.backup-password"
#: cost = 75

from nas.advice import verdict
from nas.backups import Backup, plug_backup_disk, shrink_header_backups
from nas.nas import STATE

LISTING = (
    "find . -name .snapshots -prune -o -name .backup-password -o -type d -printf '%p %u:%g %m\\n'"
    " -o -name .versions -o -printf '%p %u:%g %m %n %s %T@ %l\\n' | sort;"
    " getfacl films; stat -c %i films machines/one"
)


def run(nas):
    usb = plug_backup_disk(nas, "usb")
    backup = Backup(nas, "usb").set_up()
    shrink_header_backups(nas)
    nas.run(
        f"cd {nas.mount}; mkdir -p machines films/old; btrfs -q subvolume create machines/one;"
        " setfacl -d -m u:alice:rwx films; ln -s ../photo films/link; mkfifo pipe"
    )
    nas.files.store("films/old/one", "machines/one/disk", "films/two")
    nas.run(f"cd {nas.mount}; ln films/two films/old/two; chown -R alice machines")
    before = nas.out(f"cd {nas.mount}; {LISTING}")
    backup.run().says("can be unplugged")
    nas.cut_power()
    nas.pull(nas.disks["a"], nas.disks["b"], usb)
    nas.power_on()
    nas.run(f"find {STATE} -mindepth 1 -delete; hostname new")

    nas.mount = nas.files.root = "/srv/new pool"
    nas.switch("new")
    nas.add(*nas.plug_many("c", "d"))
    backup.write_password()
    nas.replug(usb)
    nas.braid("status").says("not set up", "braid restore MOUNT_POINT --from usb")
    restore = f"braid restore '{nas.mount}' --from usb"
    nas.run(f"{restore} --dry-run").says("restic restore")
    # Killed when the first of the files are in place.
    nas.run(f"strace -fbexecve -o /dev/null -e inject=renameat2:signal=KILL:when=2 {restore}", 137)
    nas.run(restore).says("Restored from the backup")
    assert nas.out(f"cd '{nas.mount}'; {LISTING}") == before
    nas.files.verify()
    nas.run(restore).says("has all that this backup has")
    nas.run(f"rm '{nas.mount}/films/old/one'; {restore}")
    nas.files.verify()

    nas.braid("backup init usb --yes").says("was there")
    shrink_header_backups(nas)
    backup.run()
    assert len(backup.restic("snapshots --json").json()) == 2, "the lost pool's backup was pruned"
    assert verdict(nas) == "HEALTHY"
    nas.files.verify()

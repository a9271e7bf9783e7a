"""`versions` and `restore` from a backup, and a test of a restore that finds the repository damaged."""

#: pool = 2
#: units = false
#: config.backups.away.repository = "/var/lib/repository"
#: config.backups.away.password_file = "/mnt/storage/.backup-password"
#: config.auto_scrub.enable = false
#: cost = 60

from nas import MIB
from nas.alerts import Alerts
from nas.backups import REPOSITORY, Backup, shrink_header_backups
from nas.snapshots import in_pool

ODD = r"$'papers/ [a]*$HOME\n\xff '"
LOOKS = "stat -c '%U %a %y' papers/tax; getfacl -c papers/tax; getfattr -d papers/tax"


def run(nas):
    backup = Backup(nas, "away").set_up()
    shrink_header_backups(nas)
    in_pool(
        nas,
        f"mkdir papers; echo first >papers/tax; echo odd >{ODD}; chown alice papers/tax;"
        " setfacl -m g:storage:r papers/tax; setfattr -n user.note -v due papers/tax",
    )
    first = in_pool(nas, LOOKS).out
    backup.run().says("store what has changed")
    before = set(nas.out(f"ls {REPOSITORY}/data/*/*").split())
    # More than restic puts into one piece, so that a part of it can come back.
    nas.files.store("film", size=9 * MIB)
    in_pool(nas, f"echo second >papers/tax; rm {ODD}")
    backup.run()

    versions = in_pool(nas, "braid versions papers/tax --from away --json").json()["versions"]
    assert [(it["size_bytes"], it["is_current"]) for it in versions] == [(6, False), (7, True)]
    in_pool(nas, "braid restore papers/tax --from away").says("tax (restored ")
    assert in_pool(nas, "cat papers/tax*; rm papers/tax*").out == "second\nfirst\n"
    in_pool(nas, f"braid restore papers --from away --at {versions[0]['snapshot']}")
    assert in_pool(nas, LOOKS).out == first
    in_pool(nas, f"rm -r papers; braid restore {ODD} --from away; grep -x odd {ODD}")
    assert in_pool(nas, "ls -b papers | wc -l").out == "1\n"

    in_pool(nas, "braid restore nothing --from away", code=1).says("no backup in away has")
    in_pool(nas, "braid restore photo --from away --at 2001-01-01", code=1).says("is as old as")
    in_pool(nas, "braid restore /etc/passwd --from away", code=1).says("not in the pool")

    sizes = nas.out(f"ls -S {REPOSITORY}/data/*/*").split()
    pack = next(path for path in sizes if path not in before)
    nas.run(f"cp {pack} /run/pack; dd if=/dev/zero of={pack} bs=1k seek=512 count=1 conv=notrunc")
    nas.braid("backup verify", code=1).says("film did not come back", "check --read-data")
    assert "film" not in str(Alerts(nas).expect("backup_unproven"))
    in_pool(nas, "mv film kept; braid restore film --from away", code=1).says("not restored")
    in_pool(nas, "test ! -e film; mv kept film")
    nas.braid("backup restic away -- check --read-data", code=1).says("restic repair packs")
    backup.restic(f"repair packs {pack.rpartition('/')[2]}")
    backup.restic("repair snapshots --forget")
    backup.run()
    assert backup.status()["error"] is None
    nas.files.verify()

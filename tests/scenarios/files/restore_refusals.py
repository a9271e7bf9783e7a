"""A restore follows no planted link, refuses what makes no sense, and a kill leaves no half."""

#: pool = 2
#: units = false
#: cost = 15

from nas.snapshots import as_user, in_pool, take

KILL = "strace -fo /dev/null -e trace=ioctl -e inject=ioctl:signal=KILL:when={} braid restore many"


def run(nas):
    nas.run("mkdir /root/target; echo secret >/root/target/secret")
    as_user(
        nas, "mkdir mine many; echo planted >mine/secret; echo old >file; ln -s /root/target out"
    )
    as_user(nas, "for n in $(seq 200); do echo $n >many/$n; done")
    take(nas)
    as_user(nas, "rm -r mine file many; ln -s /root/target mine; ln -s /root/target/secret file")

    with nas.unchanged(*nas.disks.values()):
        for arguments, code, cause in [
            ("mine/secret", 1, "symbolic link"),
            ("letter --at now --to mine/copy", 1, "symbolic link"),
            ("out/secret", 1, "no snapshot has"),
            ("/etc/passwd", 1, "not in the pool"),
            ("../storage/../../etc/passwd", 1, "not in the pool"),
            ("file --to /root/copy", 1, "not in the pool"),
            ("file --to nowhere/copy", 1, "does not exist"),
            (".snapshots/top", 1, ".snapshots"),
            ("never", 1, "no snapshot has"),
            ("photo", 1, "as it is now"),
            ("file --to new/", 1, "there is no directory"),
            ("file --at 1999-01-01", 1, "no snapshot is as old"),
            ("file --at 'the other day'", 2, "yesterday"),
            ("file --at 2030-02-30", 2, "2030-02-30"),
        ]:
            in_pool(nas, f"braid restore {arguments}", code).says(cause)
    in_pool(nas, "braid restore file; [ -L file ]; grep old file*restored*")
    assert nas.out("ls /root/target; cat /root/target/secret") == "secret\nsecret"

    in_pool(nas, KILL.format(150), code=137)
    in_pool(nas, "[ ! -e many ]; ls .braid-restoring/copy | grep -q .")
    assert as_user(nas, "ls .braid-restoring", code=None).code
    in_pool(nas, "braid restore many; [ ! -e .braid-restoring ]; [ $(cat many/* | wc -l) = 200 ]")

    nas.lock()
    nas.braid(f"versions {nas.mount}/file", code=1).says("braid unlock")
    nas.unlock("--read-only")
    with nas.unchanged(*nas.disks.values()):
        in_pool(nas, "braid versions mine/secret")
        in_pool(nas, "braid restore mine/secret", code=1).says("read-only", "copy it out by hand")
        nas.braid("snapshot create", code=1).says("read-only")
    nas.files.verify()

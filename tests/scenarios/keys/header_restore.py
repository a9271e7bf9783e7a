"""Headers are exported, and one is restored only if it opens and decrypts that very disk."""

#: pool = 2
#: units = false
#: cost = 45

from nas import PASS
from nas.changes import lose
from nas.keys import BACKUPS, CHEAP, NEW, OLD, changing, opened_by

COPIES = "/root/copies"
WITH_NEW = f"--yes --passphrase-file {NEW}"


def wipe_header(nas, disk):
    nas.run(f"dd if=/dev/zero of={disk} bs=1M count=5 conv=fsync status=none; udevadm settle")


def run(nas):
    a, b = nas.disks.values()
    nas.run(
        f"echo 'a new one' >{NEW}; mkdir /root/taken; echo mine >/root/taken/braid-b.luksheader"
    )
    for directory, cause in [
        (nas.mount, "on the pool"),
        (BACKUPS, "braid's own"),
        ("/mnt/unmounted/copies", "No such file"),
        ("/root/taken", "no header of b"),
    ]:
        nas.braid(f"header backup {directory}", code=1).says(cause, "Nothing was changed")
    nas.braid(f"header backup {COPIES} --dry-run").says("copy the header backup of a")
    nas.run(f"[ ! -e {COPIES} ]; braid header backup {COPIES}; diff -r {COPIES} {BACKUPS}")

    # On a mounted pool, where nothing shows the loss until the next unlock.
    wipe_header(nas, a)
    nas.braid(f"header restore a --yes {PASS}")
    assert opened_by(nas, OLD, a) == [True]

    nas.lock()
    stranger = nas.plug("stranger")
    nas.run(f"cryptsetup luksFormat -q {CHEAP} {b} <{NEW}; udevadm settle")
    restore = "header restore b"
    with nas.unchanged(a, b, stranger):
        nas.braid(f"{restore} --dry-run").says("ANOTHER LUKS", "[destructive]", "luksHeaderRestore")
        for options, cause in [
            (WITH_NEW, "does not open"),
            (f"--yes {PASS} --from {COPIES}/braid-a.luksheader", "another disk, 'braid-a'"),
            (f"--yes {PASS} --from /root/taken/braid-b.luksheader", "a whole LUKS2 header"),
            (f"--yes {PASS} --disk {a}", "is a, not b"),
            (f"--yes {PASS} --disk {stranger}", "does not decrypt"),
        ]:
            nas.braid(f"{restore} {options}", code=1).says(cause, "Nothing was changed")
    nas.braid(f"{restore} --yes {PASS}")
    assert opened_by(nas, NEW, f"{BACKUPS}/braid-b.luksheader.overwritten") == [True]

    # An old copy brings back its passphrase, but not its ignorance of an absence.
    nas.braid(changing(OLD, NEW))
    nas.braid(f"header backup {COPIES}", code=1).says("REPLACED", "not confirmed")
    nas.braid(f"header backup {COPIES} --yes")
    assert opened_by(nas, OLD, f"{COPIES}/*") == [False, False]
    nas.braid(changing(NEW, OLD))
    lose(nas, "b")
    nas.lock()
    wipe_header(nas, a)
    said = nas.braid(f"header restore a --from {COPIES}/braid-a.luksheader {WITH_NEW}")
    said.says("brings back an earlier passphrase", "goes on without b")
    nas.replug(b)
    nas.braid("key list").says("not on a")
    nas.braid(changing(NEW, OLD))
    nas.braid(f"rejoin b --yes {PASS}")
    nas.files.verify()

"""A wrong passphrase or a failed mount leaves no mapper open that this run opened."""

#: pool = 2
#: locked = true
#: cost = 20

from nas import KIB, MIB, PASSPHRASE

SUPERBLOCK = 16 * MIB + 64 * KIB


def piped(nas, form, code):
    return nas.run(f"printf '{form}' '{PASSPHRASE}' | braid unlock --passphrase-stdin", code)


def run(nas):
    a, b = nas.disks.values()
    roll_back = nas.checkpoint()
    with nas.unchanged(a, b):
        piped(nas, r"%s \n", code=1).says("wrong passphrase", "a space", "nothing was changed")
        piped(nas, r"%s\xc2\xa0", code=1).says("wrong passphrase", "no-break space")

    change_key = f"cryptsetup luksChangeKey --pbkdf pbkdf2 --pbkdf-force-iterations 1000 {b}"
    nas.run(f"printf '%s\\n' '{PASSPHRASE}' another | {change_key}")
    with nas.unchanged(a, b):
        nas.unlock(code=1).says("wrong passphrase for b, although it opens a")
    roll_back()

    # Past the magic number, so that only the kernel's own check finds the damage.
    for disk in (a, b):
        disk.corrupt(SUPERBLOCK + 2 * KIB, 512)
    nas.run(f"echo {PASSPHRASE} | cryptsetup open {a} braid-a")
    nas.unlock(code=1).says("cannot mount")
    assert nas.mappers() == ["a"]
    assert nas.unit_state("braid-online.service") == "inactive"
    roll_back()

    piped(nas, r"\xef\xbb\xbf%s\r\n", code=0)
    nas.files.verify()

"""A new disk can take its bay's name, and a rename reaches every place that has the name."""

#: pool = 2
#: units = false
#: cost = 45

from nas import CHEAP_KDF, PASS
from nas.changes import assert_whole
from nas.doctor import Findings
from nas.keys import BACKUPS
from nas.records import as_new_machine


def assert_named(nas, **disks):
    """By the mounted pool, by the header backups, and by what the disks alone say."""
    serials = {name: disk.serial for name, disk in disks.items()}
    assert {disk["name"]: disk["serial"] for disk in nas.status()["disks"]} == serials
    assert_whole(nas, "".join(sorted(disks)))
    for name, disk in disks.items():
        backup = f"{BACKUPS}/braid-{name}.luksheader"
        nas.run(f"cmp <(cryptsetup luksDump {disk}) <(cryptsetup luksDump {backup})")
        nas.run(f"cryptsetup luksDump {disk}").says(f"braid-{name}\n", "\tbraid\n")
    assert len(nas.out(f"ls {BACKUPS}/*.luksheader").split()) == len(disks)


def run(nas):
    a, b, c = *nas.disks.values(), nas.plug("c")
    replace = f"replace --old a --yes {PASS} {CHEAP_KDF} --new"
    with nas.unchanged(a, b, c):
        nas.braid(f"{replace} b={c}", code=1).says("the name b is taken")
        nas.braid("rename a b --yes", code=1).says("the name b is taken")
        nas.braid("rename x y --yes", code=1).says("no disk named x")
        nas.braid("rename a 1 --yes", code=2).says("not a valid disk name")
        nas.braid("rename a z --dry-run").says("cryptsetup config --label=braid-z")
    nas.braid(f"{replace} a={c}").says("a is now the new disk")
    assert_named(nas, a=c, b=b)

    # The mount names b or the first a as its source, and a name can be used again at once.
    for old, new in "bz", "ab", "zy":
        nas.braid(f"rename {old} {new} --yes")
    assert_named(nas, b=c, y=b)
    assert Findings(nas)["headers"]["status"] == "ok"

    # The disk that left is still attached, with the label braid-a.
    nas.lock()
    assert nas.mappers() == []
    as_new_machine(nas)
    nas.unlock()
    assert_named(nas, b=c, y=b)

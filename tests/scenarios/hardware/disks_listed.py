"""`braid disks` says what each disk is, and never calls one blank that it cannot read."""

#: pool = 2
#: sata = true
#: cost = 30

from nas import CHEAP_KDF, PASS
from nas.changes import replacing


def listed(nas):
    return {disk["serial"]: disk for disk in nas.braid("disks --json").json()["disks"]}


def reads(nas, *disks):
    stats = " ".join(f"/sys/block/$(basename $(realpath {disk}))/stat" for disk in disks)
    return [line.split()[0] for line in nas.out(f"udevadm settle; cat {stats}").splitlines()]


def run(nas):
    a, b, sata = (nas.disks[name] for name in ("a", "b", "sata"))
    spare, used, hung, failing, sly = nas.plug_many("spare", "used", "hung", "failing", "sly")
    nas.braid(f"spare add {spare.spec} --yes {PASS} {CHEAP_KDF}")
    nas.run(f"mkswap -q -L old {used}; udevadm settle")
    before = reads(nas, a, b, spare, used)
    # udev does not hear of this write.
    with sly.image.open("r+b") as image, used.image.open("rb") as source:
        image.write(source.read(4096))
    nas.run(f"blockdev --flushbufs {sly}")
    hung.hang()
    failing.fail_io()

    found = listed(nas)
    roles = {name: found[disk.serial]["role"] for name, disk in nas.disks.items()}
    assert roles == {
        "a": "member",
        "b": "member",
        "spare": "spare",
        "sata": "blank",
        "used": "in_use",
        "sly": "in_use",
        "hung": "unknown",
        "failing": "unknown",
    }, found
    assert found[used.serial]["detail"] == "holds swap 'old'"
    assert found[hung.serial]["detail"] == "does not answer"
    assert found[sata.serial]["by_id"] == sata.path
    assert found[sata.serial]["size_bytes"] == sata.image.stat().st_size
    assert found[sata.serial]["port"].startswith("SATA port 1 of 0000:"), found
    assert found[b.serial]["port"].startswith(f"SCSI address 0:{b.port}:0 of 0000:"), found
    assert reads(nas, a, b, spare, used) == before
    hung.heal()
    failing.heal()

    nas.braid(replacing("a", sata)).says(a.serial, f"braid locate {a}")
    assert "has left the pool" in listed(nas)[a.serial]["detail"]
    nas.files.verify()

    nas.pull(b)
    nas.braid("disks").says(f"{b}  (missing)", found[b.serial]["port"], "is mounted at /")

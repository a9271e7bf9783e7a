"""A pool has its records and header backups, shows no plaintext, and opens without braid."""

#: pool = 2
#: units = false
#: cost = 30

from nas import PASSPHRASE


def is_on_record(nas, disk, members):
    uuid = nas.out(f"cryptsetup luksUUID {disk}")
    assert (members[uuid]["name"], members[uuid]["by_id"]) == (disk.name, disk.path)
    assert nas.out(f"blkid -p -o value -s LABEL {disk}") == f"braid-{disk.name}"

    backup = f"/var/lib/braid/luks-headers/braid-{disk.name}.luksheader"
    assert nas.out(f"stat -c %a {backup}; cryptsetup luksUUID {backup}").split() == ["400", uuid]
    nas.run(f"echo {PASSPHRASE} | cryptsetup open --test-passphrase {backup}")

    flags = nas.out(f"cryptsetup status braid-{disk.name} | grep flags").split()[1:]
    assert sorted(flags) == ["no_read_workqueue", "no_write_workqueue"]


def run(nas):
    a, b = nas.disks.values()
    assert nas.out("stat -c %a /var/lib/braid") == "700"
    assert not nas.ok("test -e /var/lib/braid/pending-op.json")
    members = nas.run("cat /var/lib/braid/pool.json").json()["disks"]
    assert len(members) == 2
    for disk in (a, b):
        is_on_record(nas, disk, members)

    write = "printf 'secret-content%.0s' {1..2000}"
    nas.run(f"{write} >{nas.mount}/secret-name")
    nas.lock()
    # The same search must find the same text where it is not encrypted.
    control = nas.plug("control")
    nas.run(f"{write} >{control}; sync")
    assert control.contains(b"secret-content")
    for disk in (a, b):
        for text in ("secret-content", "secret-name", "_BHRfS_M", PASSPHRASE):
            assert not disk.contains(text.encode()), f"{disk.name} shows {text}"

    nas.run("rm -r /var/lib/braid; mkdir /run/rescue")
    for disk in (a, b):
        nas.run(f"echo {PASSPHRASE} | cryptsetup open {disk} plain-{disk.name}")
    nas.run("mount -o device=/dev/mapper/plain-b /dev/mapper/plain-a /run/rescue")
    nas.files.verify("/run/rescue")

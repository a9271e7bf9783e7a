"""Disks with one serial number, an odd I/O size, LVM's link or a member's clone all join."""

#: units = false
#: cost = 45

from nas import CHEAP_KDF, MIB, PASS
from nas.changes import assert_whole, replacing

TWIN = {"serial": "SN-a", "device_id": "SN-a"}
# The link that lvm2's own rule gives a physical volume.
LVM_RULE = 'ENV{ID_FS_TYPE}=="swap", SYMLINK+="disk/by-id/lvm-pv-uuid-$env{ID_FS_UUID}"\n'


def nodes(nas):
    return set(nas.out("udevadm settle; echo /dev/sd?").split())


def run(nas):
    first = nas.out(f"realpath {nas.plug('a')}")
    twin = nas.plug_unannounced("b", **TWIN)
    nas.wait_for(lambda: len(nodes(nas) - {first}) == 1, f"{twin.name} to appear")
    (second,) = nodes(nas) - {first}
    nas.braid(f"add a={first} b={second} --yes {PASS} {CHEAP_KDF}")
    nas.files.store("photo")
    assert_whole(nas, "ab")
    assert {disk["name"]: disk["path"] for disk in nas.status()["disks"]} == {
        "a": first,
        "b": second,
    }

    odd = nas.plug("c", opt_io_size=16773120)
    nas.write("/run/udev/rules.d/99-lvm.rules", LVM_RULE)
    nas.run(f"udevadm control --reload; mkswap -q {odd}; udevadm trigger --settle {odd}")
    nas.run("ls /dev/disk/by-id/lvm-pv-uuid-*")
    nas.braid(f"{replacing('b', odd)} --wipe")
    assert_whole(nas, "ac")

    clone = nas.plug("d")
    nas.run(f"dd if={odd} of={clone} bs={MIB} count=1 conv=fsync; udevadm trigger --settle {clone}")
    nas.braid(replacing("a", clone), code=1).says("clone", "--wipe")
    nas.braid(f"{replacing('a', clone)} --wipe")
    assert_whole(nas, "cd")

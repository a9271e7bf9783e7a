"""Three unequal disks, wiped and named by any path, hold what RAID1 can and not half their sum."""

#: units = false
#: cost = 30

from nas import CHEAP_KDF, GIB, PASS


def run(nas):
    a, b = nas.plug_many("a", "b")
    big = nas.plug("big", 10 * GIB)
    node = nas.out(f"realpath {a}")
    nas.run(f"ln -s {b} /root/second; mkfs.btrfs -q {big}")
    nas.partition(b, "label: gpt\n,64M")
    nas.write(
        "/run/udev/rules.d/99-nameless.rules",
        f'KERNEL=="{node.removeprefix("/dev/")}", SYMLINK=""\n',
    )
    nas.run(f"udevadm control --reload; udevadm trigger --settle {node}; test ! -e {a}")

    add = nas.braid(f"add a={node} b=/root/second {big.spec} --wipe --yes {PASS} {CHEAP_KDF}")
    add.says("gpt partition table", "destroyed: btrfs")
    for disk in (b, big):
        assert set(nas.out(f"wipefs -i -O TYPE {disk}").split()) == {"crypto_LUKS"}
    assert nas.out(f"lsblk -no TYPE {b}").split() == ["disk", "crypt"]
    status = nas.status()
    assert (status["status"], status["profile"]["data"]) == ("intact", ["RAID1"])
    assert 3.8 * GIB < status["capacity"]["total_bytes"] < 4 * GIB
    assert sorted(disk["devid"] for disk in status["disks"]) == [1, 2, 3]
    paths = {disk["name"]: disk["by_id"] for disk in status["disks"]}
    assert paths == {"a": node, "b": b.path, "big": big.path}

    nas.files.store("photo")
    nas.lock()
    nas.unlock()
    nas.files.verify()

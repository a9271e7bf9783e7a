"""Locked means no mount and no mapper of the pool, with or without pool.json. Others' stay."""

#: pool = 2
#: quick = true
#: cost = 25

from nas import MIB, PASSPHRASE
from nas.lifecycle import ONLINE, assert_locked
from nas.records import POOL_JSON


def other_mounts(nas):
    nas.run(f"btrfs subvolume create {nas.mount}/home")
    nas.run(f"mount --mkdir -o subvol=home {nas.disks['b'].mapper} '/run/my home'")
    nas.run(f"mount --mkdir --bind {nas.mount} /run/export")
    container = nas.spawn("unshare --mount sh -c 'echo inside; exec sleep infinity'")
    container.expect("inside")
    refusal = nas.lock(code=1).says("NOT locked", f"pid {container.pid}")
    assert refusal.out == "" and nas.mappers() == ["a", "b"]
    assert " btrfs " not in nas.out("cat /proc/self/mounts")
    container.signal()
    container.wait(code=None)
    nas.lock().says("The pool is locked.")
    assert_locked(nas)


def run(nas):
    other_mounts(nas)

    nas.unlock()
    nas.run(f"cp {POOL_JSON} /root/pool.json; echo wreck >{POOL_JSON}; systemctl stop {ONLINE}")
    assert_locked(nas)
    assert "pool.json is corrupt" in nas.journal(f"-u {ONLINE}")
    assert nas.out(f"cat {POOL_JSON}") == "wreck"

    nas.run(f"cp /root/pool.json {POOL_JSON}")
    nas.unlock()
    nas.files.verify()
    orphan, private, plain = nas.plug_many("orphan", "private", "plain", size=32 * MIB)
    cryptsetup = f"echo {PASSPHRASE} | cryptsetup"
    for disk, mapper in ((orphan, "braid-orphan"), (private, "private")):
        nas.run(f"{cryptsetup} luksFormat --pbkdf pbkdf2 --pbkdf-force-iterations 1000 {disk}")
        nas.run(f"{cryptsetup} open {disk} {mapper}")
    nas.run(f"dmsetup create braid-plain --table '0 2048 linear {plain} 0'; rm {POOL_JSON}")
    nas.lock()
    assert not nas.mounted()
    assert nas.out("ls /dev/mapper").split() == ["braid-plain", "control", "private"]

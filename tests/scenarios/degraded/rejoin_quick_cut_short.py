"""A quick rejoin finds NOCOW writes that a power cut left uncommitted, and can itself be stopped."""

#: pool = 2
#: units = false
#: cost = 60

import json
import re

from nas import MIB, PASS
from nas.changes import assert_whole, lose
from nas.nas import STATE
from nas.records import read_from_alone

REJOIN = f"rejoin b --yes {PASS}"


def run(nas):
    a, b = nas.disks.values()
    nas.files.store("image", nocow=True)
    nas.files.store("database", nocow=True, size=8 * MIB)
    nas.lock()
    assert "unfinished" not in json.loads(nas.out(f"cat {STATE}/mounts.json"))

    # The write reaches the disk, and its inode does not.
    lose(nas, "b")
    overwritten = nas.out(
        f"cd {nas.mount}; dd if=/dev/urandom of=image bs=64k count=1 conv=notrunc oflag=direct"
        f" status=none; sync {a.mapper}; sha256sum image"
    )
    nas.cut_power()
    nas.files.hashes["image"] = overwritten.split()[0]
    nas.power_on()
    nas.unlock("--allow-degraded")
    nas.replug(b)
    # Its own directory does not keep braid from unmounting the pool.
    said = nas.run(f"cd {nas.mount}; exec braid {REJOIN}").says("b is current again")
    assert "WARNING" not in said.err and "- rebuild" not in said.err, said.err
    read_from_alone(nas, "b")

    lose(nas, "b")
    nas.files.store("database", size=8 * MIB)
    nas.replug(b)
    b.throttle(MIB)
    rejoin = nas.spawn(f"exec braid {REJOIN} --progress always")
    nas.wait_for(lambda: re.search(r" [1-9]\d%", rejoin.output()), "the copy to be under way")
    rejoin.signal("INT")
    rejoin.wait(1)
    assert "The pool stays unmounted" in rejoin.output()
    b.throttle(None)
    assert nas.status()["next_command"] == ["braid", "recover"]

    nas.pull(a)
    nas.unlock("--read-only").says("part old and part new")
    nas.lock()
    nas.replug(a)
    nas.braid(f"recover --abandon --yes {PASS}")
    nas.braid(REJOIN)
    assert_whole(nas, "ab")
    read_from_alone(nas, "b")

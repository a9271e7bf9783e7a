"""A pool with no room for a rebuild is warned of, and a rejoin makes the room before it erases."""

#: units = false
#: cost = 45

import shlex

from nas import MIB, PASS
from nas.changes import assert_whole, lose


def run(nas):
    a, b = nas.plug_many("a", "b", size=600 * MIB)
    nas.add(a, b)
    nas.files.store("photo")
    nas.run(
        f"cd {nas.mount}; n=0; while fallocate -l 4M ballast$((n++)); do :; done; sync -f .;"
        " rm -f $(seq -f ballast%g 0 2 $n); btrfs filesystem sync ."
    )
    nas.braid("doctor").says("WARN", "too little unallocated space to rebuild")
    nas.lock()
    roll_back = nas.checkpoint()
    nas.unlock()
    for _ in range(5):
        if command := nas.status()["next_command"]:
            nas.run(shlex.join(command))
    nas.braid("status").says("HEALTHY")

    roll_back()
    lose(nas, "b")
    nas.replug(b)
    steps = nas.braid(f"rejoin b --full --yes {PASS}").err
    assert steps.index("- pack the data") < steps.index("- give up the stale copy")
    assert_whole(nas, "ab")

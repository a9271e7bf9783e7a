"""A replace on a full pool refuses before it formats, and makes its own room once there are gaps."""

#: units = false
#: cost = 40

import re

from nas import MIB
from nas.changes import assert_whole, lose, replacing


def run(nas):
    a, b, new = nas.plug_many("a", "b", "c", size=600 * MIB)
    nas.add(a, b)
    nas.files.store("photo")
    nas.run(f"cd {nas.mount}; n=0; while fallocate -l 4M ballast$((n++)); do :; done; sync -f .")
    nas.run(f"rm {nas.mount}/ballast0")
    nas.lock()
    lose(nas, "a")
    with nas.unchanged(new):
        refusal = nas.braid(replacing("a", new), code=1).says("too little unallocated space")

    # Spread over the chunks, so that none is left empty.
    files = int(float(re.findall(r"delete ([\d.]+) MiB", refusal.err)[0])) // 4 + 1
    nas.run(f"cd {nas.mount}; rm $(seq -f ballast%g 3 3 {3 * files}); btrfs filesystem sync .")
    steps = nas.braid(replacing("a", new)).err
    assert steps.index("- pack the data") < steps.index("- encrypt c")
    assert_whole(nas, "bc")

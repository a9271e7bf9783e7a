"""Each subvolume that has changed gets a snapshot, which shows nobody more than they could see."""

#: pool = 2
#: units = false
#: config.snapshots = { enable = true, exclude = ["scratch"] }
#: cost = 15

import re

from nas.doctor import Findings
from nas.snapshots import as_user, in_pool, listed, paths, take

ODD = "$'odd \\n\\xff'"
REQUESTS = "cat /sys/block/sd*/stat | awk '{ print $1, $5 }'"


def run(nas):
    in_pool(nas, "mkdir .snapshots")
    nas.braid("snapshot create", code=1).says("is not braid's", "Nothing was changed")
    in_pool(
        nas,
        "rmdir .snapshots; mkdir -m 700 private; mkdir -p deep/er;"
        f" for s in made made/inner deep/er/sub private/sub scratch scratch/in {ODD}; do"
        ' btrfs -q subvolume create "$s"; echo one >"$s/file"; done;'
        " echo secret >root-only; chmod 600 root-only; chmod -R a+rwX made",
    )
    nas.braid("snapshot create --dry-run").says("btrfs subvolume snapshot -r", "made/inner")
    assert not listed(nas)
    first = paths(nas, take(nas))
    plain = {".", "made", "made/inner", "deep/er/sub", "private/sub"}
    assert plain < set(first) and len(first) == len(plain) + 1, first
    nas.braid("snapshot list").says("given none: scratch and scratch/in")
    assert "6 subvolumes" in Findings(nas)["snapshot_coverage"]["message"]
    nas.files.verify(first["."])

    nas.braid("snapshot create").says("Nothing has changed")
    in_pool(
        nas, "cat made/file photo >/dev/null; echo two >made/inner/file; echo two >scratch/file"
    )
    assert list(paths(nas, take(nas))) == ["made/inner"]

    # An idle pool's disks get no request, even with nothing cached.
    nas.run("braid snapshot-run; sync; braid snapshot-run; sync; echo 3 >/proc/sys/vm/drop_caches")
    nas.run("braid snapshot-run; udevadm settle")
    before = nas.out(REQUESTS)
    nas.run("braid snapshot-run; braid status; braid metrics; braid monitor; sync")
    assert nas.out(REQUESTS) == before

    inner = first["made/inner"]
    as_user(nas, f"grep one {inner}/file; cat {first['.']}/photo >/dev/null")
    for refused in [
        f"cat {first['.']}/root-only",
        f"cat {first['private/sub']}/file",
        f"rm {inner}/file",
        f"echo changed >{inner}/file",
        f"btrfs subvolume delete {inner}",
        f"btrfs property set -ts {inner} ro false",
        f"mv {inner} {inner}.moved",
        "mv .snapshots moved",
        "rm -r .snapshots",
    ]:
        refusal = as_user(nas, refused, code=None)
        assert refusal.code and re.search("denied|not permitted|Read-only", refusal.text), refused
    assert as_user(nas, f"cat {inner}/file", group="users", code=None).code
    # Opening the way to it today opens no snapshot of before.
    in_pool(nas, "chmod 755 private; echo two >private/sub/file")
    take(nas)
    assert as_user(nas, f"cat {first['private/sub']}/file", code=None).code
    assert len(listed(nas)) == 3
    nas.files.verify()

"""A pool made by hand or by danneu/braid is adopted, with its pool.json or with none."""

#: units = false
#: cost = 20

import json

from nas.handmade import make_pool_by_hand


def opens_whole(nas):
    nas.unlock()
    status = nas.status()
    assert status["status"] == "intact"
    assert {disk["name"]: disk["devid"] for disk in status["disks"]} == {"left": 1, "right": 2}
    nas.files.verify()


def run(nas):
    left, right = make_pool_by_hand(nas, "left", "right")
    with nas.unchanged(left, right):
        nas.unlock(code=1).says("braid discover")
        nas.braid("discover").says("left", "right", "--write")
        nas.braid("discover --write --expect-count 3", code=1).says("expected 3", "found 2")

    before = left.digest(), right.digest()
    nas.braid("discover --write --expect-count 2")
    assert (left.digest(), right.digest()) == before
    opens_whole(nas)
    nas.lock()

    # danneu/braid's file has no version, and may lack a disk's devid and date.
    members = {
        nas.out(f"cryptsetup luksUUID {left}"): {
            "name": "left",
            "by_id": left.path,
            "devid": 1,
            "added_at": "2026-03-01T10:00:00Z",
        },
        nas.out(f"cryptsetup luksUUID {right}"): {"name": "right", "by_id": right.path},
    }
    nas.write("/var/lib/braid/pool.json", json.dumps({"disks": members}))
    opens_whole(nas)

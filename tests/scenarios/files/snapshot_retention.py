"""Pruning spares the newest, the pinned and the hand-made, also under a wrong clock."""

#: pool = 2
#: units = false
#: config.snapshots.enable = true
#: config.snapshots.keep = { hourly = 2, daily = 3, weekly = 0, monthly = 0 }
#: cost = 15

from nas.snapshots import in_pool, listed, paths, take

THEIRS = ".snapshots/top/2020-01-01_00-00-00Z"


def at(nas, time):
    in_pool(nas, f"date -us '{time}'; date >stamp; braid snapshot-run")
    return [name[5:13] for name in listed(nas)]


def run(nas):
    in_pool(nas, "date -us '2030-03-01 10:00'; btrfs -q subvolume create still; touch still/file")
    first = take(nas)
    in_pool(nas, f"btrfs -q subvolume snapshot -r . {THEIRS}")
    at(nas, "2030-03-01 11:00")
    pinned = list(listed(nas))[-1]
    nas.braid(f"snapshot pin {pinned}")
    for time in "01 12", "02 10", "03 10", "04 10", "04 11":
        at(nas, f"2030-03-{time}:00")
    history = ["03-01_10", "03-01_11", "03-02_10", "03-03_10", "03-04_10", "03-04_11", "03-04_12"]
    assert at(nas, "2030-03-04 12:00") == history
    assert list(paths(nas, first)) == ["still"]

    # Seventy years cost one hour and one day.
    assert at(nas, "2100-01-01 00:00") == [*history[:2], *history[3:5], history[6], "01-01_00"]
    assert at(nas, "2030-03-04 13:00")[-1] == "03-04_13"

    noted = take(nas, "--pin --note 'before the move'")
    assert listed(nas)[noted]["note"] == "before the move" and len(paths(nas, noted)) == 2
    with nas.unchanged(*nas.disks.values()):
        nas.braid(f"snapshot delete {pinned} --yes", code=1).says("is pinned", "snapshot unpin")
        nas.braid("snapshot delete 2001-01-01_00-00-00Z", code=1).says("there is no snapshot")
        nas.braid("snapshot delete yesterday", code=2)
        nas.braid("snapshot delete --all", code=1).says("DELETED", "not confirmed")
        nas.braid("snapshot delete --all --dry-run").says("[destructive]")
    nas.braid("snapshot delete --all --yes")
    assert list(listed(nas)) == [first, pinned, noted]
    nas.run(f"braid snapshot unpin {pinned}; braid snapshot unpin {noted}")
    nas.braid("snapshot prune --yes")
    nas.braid("snapshot delete --all --yes")
    assert not listed(nas)
    nas.files.verify(f"{nas.mount}/{THEIRS}")
    nas.files.verify()

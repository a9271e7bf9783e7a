"""Recover finishes a remove after a power cut while data moves or converts to one copy."""

#: units = false
#: waits = true
#: cost = 90

from nas import FULL, GIB
from nas.changes import (
    LIGHT_BALLAST,
    add_ballast,
    assert_whole,
    cut_power_during,
    lose,
    recover_quickly,
)


def holder_of_most_data(nas):
    add_ballast(nas, LIGHT_BALLAST)
    usage = nas.out(f"btrfs filesystem usage -b {nas.mount}")
    shares = usage.partition("\nData,")[2].partition("\n\n")[0].splitlines()[1:]
    device = max(map(str.split, shares), key=lambda share: int(share[1]))[0]
    return nas.out(f"lsblk -dno NAME {device}").removeprefix("braid-")


def run(nas):
    names = "abcd" if FULL else "abc"
    nas.add(*nas.plug_many(*names, size=16 * GIB))
    nas.files.store("photo")
    first = holder_of_most_data(nas)
    cut_power_during(nas, f"remove {first} --yes", "move the data off")
    recover_quickly(nas)
    left = names.replace(first, "")
    assert_whole(nas, left)

    # The same step as above. kill_remove_missing recovers it on a degraded pool.
    if FULL:
        dead = holder_of_most_data(nas)
        nas.lock()
        lose(nas, dead)
        cut_power_during(nas, "remove-missing --yes", "move the data off")
        recover_quickly(nas, "--allow-degraded")
        left = left.replace(dead, "")
        assert_whole(nas, left)

    cut_power_during(nas, f"remove {left[0]} --yes", "convert to one copy")
    recover_quickly(nas, "--cancel-balance")
    assert_whole(nas, left[1])

"""Recover finishes a remove after a power cut while data moves or converts to one copy."""

#: units = false
#: cost = 120

from nas import GIB
from nas.changes import add_ballast, assert_whole, cut_power_during, lose, recover_quickly


def holder_of_most_data(nas):
    add_ballast(nas)
    usage = nas.out(f"btrfs filesystem usage -b {nas.mount}")
    shares = usage.partition("\nData,")[2].partition("\n\n")[0].splitlines()[1:]
    device = max(map(str.split, shares), key=lambda share: int(share[1]))[0]
    return nas.out(f"lsblk -dno NAME {device}").removeprefix("braid-")


def run(nas):
    nas.add(*nas.plug_many("a", "b", "c", "d", size=16 * GIB))
    nas.files.store("photo")
    first = holder_of_most_data(nas)
    cut_power_during(nas, f"remove {first} --yes", "move the data off")
    recover_quickly(nas)
    left = "abcd".replace(first, "")
    assert_whole(nas, left)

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

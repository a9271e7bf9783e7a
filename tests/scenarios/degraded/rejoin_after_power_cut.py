"""A rejoin is inhibited and journalled, and survives power cuts and its disk's leaving again."""

#: pool = 2
#: units = false
#: cost = 65

from nas import MIB, PASS
from nas.changes import (
    LIGHT_BALLAST,
    RECOVER,
    add_ballast,
    assert_whole,
    inhibited,
    lose,
    recover_quickly,
    run_into,
)


def cut_power_in_rebuild(nas, command):
    # Only the new copy crawls. A slow a would hold up the read-back for minutes.
    nas.disks["b"].throttle(3 * MIB)
    run_into(nas, command, "rebuild")
    assert inhibited(nas)
    nas.cut_power()
    nas.power_on()


def run(nas):
    a, b = nas.disks.values()
    # Made without b, the ballast would be in chunks that have no copy to rebuild.
    add_ballast(nas, LIGHT_BALLAST)
    nas.lock()
    lose(nas, "b")
    nas.files.store("database", nocow=True)
    nas.replug(b)
    cut_power_in_rebuild(nas, f"rejoin b --full --yes {PASS}")

    nas.unlock("--allow-degraded", code=1).says("rejoin b", "braid recover")
    with nas.unchanged(a, b):
        nas.unlock("--read-only")
        nas.files.verify()
        nas.lock()

    # btrfs would resume where it stopped, and leave b without what is written now.
    nas.pull(b)
    nas.unlock("--keep a --yes").says("start again", "braid recover")
    nas.files.store("database", "new")
    nas.lock()
    nas.replug(b)
    nas.unlock("--keep a --yes")
    cut_power_in_rebuild(nas, RECOVER)

    recover_quickly(nas, "--allow-degraded")
    assert_whole(nas, "ab")
    assert not inhibited(nas)
    nas.lock()
    nas.pull(a)
    nas.unlock("--allow-degraded")
    nas.files.verify()

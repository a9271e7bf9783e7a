"""After a power cut in a replace, recover sees the kernel's resumed one through, or gives up."""

#: pool = 2
#: units = false
#: cost = 110

from nas.changes import (
    LIGHT_BALLAST,
    RECOVER,
    add_ballast,
    assert_whole,
    cut_power_during,
    hurry,
    lose,
    recover_quickly,
    replacing,
)


def run(nas):
    c, d, e = nas.plug_many("c", "d", "e")
    cut_power_during(nas, replacing("a", c), "rebuild")
    recover_quickly(nas)
    assert_whole(nas, "bc")

    cut_power_during(nas, replacing("b", d), "rebuild")
    nas.pull(d)
    nas.braid(RECOVER, code=1).says("--abandon")
    nas.braid(f"{RECOVER} --abandon")
    hurry(nas)
    assert_whole(nas, "bc")

    # Made later, it could lie on c alone, and leave nothing to rebuild.
    add_ballast(nas, LIGHT_BALLAST)
    nas.lock()
    lose(nas, "b")
    cut_power_during(nas, replacing("b", e), "rebuild")
    nas.braid(RECOVER, code=2).says("--allow-degraded")
    recover_quickly(nas, "--allow-degraded")
    assert_whole(nas, "ce")
    nas.lock()
    nas.unlock()
    assert_whole(nas, "ce")

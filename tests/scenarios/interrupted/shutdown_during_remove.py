"""A poweroff cancels a remove, a stop cancels a replace that has outlived braid, and both lock."""

#: cost = 70

from nas import GIB
from nas.changes import RECOVER, assert_whole, recover_quickly, replacing, run_into, slow_down
from nas.lifecycle import ONLINE, assert_locked
from nas.shutdown import assert_locked_promptly, keep_log_of_shutdown


def run(nas):
    # As the largest, a gets a copy of everything.
    nas.add(nas.plug("a", 32 * GIB), *nas.plug_many("b", "c", size=16 * GIB))
    nas.files.store("photo")
    new = nas.plug("d", 32 * GIB)
    slow_down(nas)
    replace = run_into(nas, replacing("a", new), "rebuild")
    replace.signal("KILL")
    replace.wait(code=None)
    nas.lock(code=1).says("busy with a device replace")
    nas.run(f"systemctl stop {ONLINE}")
    assert "cancel the device replace" in nas.journal(f"-u {ONLINE}")
    assert_locked(nas)
    nas.braid(f"{RECOVER} --abandon")

    keep_log_of_shutdown(nas)
    run_into(nas, "remove a --yes", "move the data off")
    nas.power_off()
    nas.power_on()
    assert_locked_promptly(nas).says("cancel the device remove")
    recover_quickly(nas)
    assert_whole(nas, "bc")

"""A low battery ends a replace that runs in a login, locks the pool and has the UPS cut its power.

It does so with a mistake in the configuration too.
"""

#: pool = 2
#: services = ["sshd"]
#: variants.ups.ups = { enable = true, driver = "dummy-ups", port = "/run/ups.dev", shutdown_deadline_sec = 900 }
#: cost = 100

import re

from nas.changes import assert_whole, recover_quickly, replacing, run_into, slow_down
from nas.shutdown import assert_locked_promptly, keep_log_of_shutdown
from nas.ups import Ups


def run(nas):
    ups, new = Ups(nas).deploy("ups"), nas.plug("c")
    nas.braid("monitor --systemd")
    keep_log_of_shutdown(nas, after="braid-ups-cut-power.service")
    slow_down(nas)
    run_into(nas, replacing("a", new), "rebuild", over_ssh=True)
    nas.run("echo '{ broken' >/etc/braid/config.json.new; mv /etc/braid/config.json{.new,}")
    ups.run_flat()

    nas.power_on()
    log = assert_locked_promptly(nas).says("The battery is low", "cancel the device replace")
    # From NUT 2.8.5 at the latest, the line names the UPS.
    assert re.search(r"Initiating UPS (\[ups\] )?shutdown", log.text), log
    nas.unlock(code=1).says("braid recover")
    recover_quickly(nas)
    assert_whole(nas, "bc")

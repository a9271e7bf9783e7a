"""A round tests one disk at a time, gives way to a scrub and a lock, and alerts on a failure."""

#: pool = 2
#: sata = true
#: only = "debian"
#: variants.tested.self_test = { enable = true, short = "2099-01-01", long = "2099-01-01" }
#: cost = 90

from nas.alerts import UNIT, Alerts
from nas.scrubs import Scrubs
from nas.smartctl import TEST_FAILED, TEST_RUNNING, Smartctl

SERVICE = "braid-self-test-long.service"


def run(nas):
    smartctl, alerts, scrubs = Smartctl(nas, "/usr/local/sbin"), Alerts(nas), Scrubs(nas)
    a, b = nas.disks["a"], nas.disks["b"]
    start_a, start_b = (f"--test=long {smartctl.node(disk)}" for disk in (a, b))
    abort_a = f"--abort {smartctl.node(a)}"
    nas.switch("tested")
    smartctl.answer(a, TEST_RUNNING)
    smartctl.answer(b, TEST_FAILED)

    # The wrapper's test seems to be running already, so each start aborts that one first.
    nas.add_units({"braid-self-test-long.timer.d/now.conf": "[Timer]\nOnActiveSec=0\n"})
    nas.run("systemctl restart braid-self-test-long.timer")
    smartctl.await_commands(abort_a, start_a)
    nas.add_units({"braid-self-test-long.timer.d/now.conf": ""})
    nas.braid("idle", code=1).says("a self-test is running")
    nas.braid("self-test b", code=1).says("another self-test is running")

    scrubs.start_slowly(mebibytes=96)
    smartctl.await_commands(abort_a)
    nas.braid("self-test b", code=1).says("a scrub is running")
    smartctl.await_commands()
    scrubs.finish()
    smartctl.await_commands(abort_a, start_a)

    nas.lock()
    smartctl.await_commands(abort_a)
    smartctl.answer(a)
    nas.unlock()
    smartctl.await_commands(start_a, start_b)
    nas.wait_for_unit(SERVICE, "inactive")
    nas.wait_for_unit(UNIT)
    cause = alerts.expect("self_test_failed")["self_test_failed"]
    assert cause["disk"]["name"] == "b" and "read failure" in cause["message"], cause
    alerts.ack()

    smartctl.answer(b)
    nas.braid("self-test b")
    nas.braid("status").says("b FAILED", "a passed", "`braid self-test b --long`")
    nas.braid("self-test b --long")
    nas.braid("status").says("HEALTHY")
    nas.files.verify()

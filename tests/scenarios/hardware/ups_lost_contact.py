"""A silent UPS stops changes at once, and alerts if it lasts. So does a worn battery, but no wake."""

#: pool = 2
#: variants.ups.ups = { enable = true, driver = "dummy-ups", port = "/run/ups.dev" }
#: waits = true
#: cost = 150

from nas.alerts import UNIT, Alerts
from nas.changes import replacing
from nas.ups import DRIVER, UPSMON, Ups

MEMORY = "/run/braid-ups.json"


def run(nas):
    nas.braid("ups status", code=1).says("no UPS is configured")
    ups, alerts, new = Ups(nas).deploy("ups"), Alerts(nas), nas.plug("c")

    ups.report("OL RB")
    nas.wait_for_unit(UNIT)
    alerts.expect("ups_battery_worn")
    alerts.ack()

    nas.run(f"systemctl stop {DRIVER}")
    nas.wait_until(f"jq -e .silence {MEMORY}")
    began = nas.out(f"jq .silence.began.awake_secs {MEMORY}")
    # The kernel counts a sleep by the clock's whole seconds.
    nas.run("echo +6 >/sys/class/rtc/rtc0/wakealarm")
    nas.suspend()
    nas.wait_awake()
    alerts.expect()
    assert int(nas.out(f"jq .silence.began.awake_secs {MEMORY}")) > int(began)
    nas.braid("ups status", code=1).says("cannot be asked", "driver is not running", "cable")
    nas.braid(replacing("a", new), code=1).says("cannot be asked", "--ignore-ups", "nothing was")
    nas.braid(f"{replacing('a', new)} --ignore-ups")

    nas.wait_for_unit(UNIT)
    assert "driver is not running" in alerts.expect("ups_lost")["ups_lost"]["detail"]
    nas.run(f"systemctl start {DRIVER}")
    ups.await_flags("OL RB")
    nas.braid("ack").says("That is over")
    alerts.expect()

    ups.report("OL")
    ups.await_flags("OL")
    nas.run(f"systemctl stop {UPSMON}")
    status = nas.status()
    assert "upsmon is not running" in status["problems"][0]["problem"], status
    nas.run(" ".join(status["next_command"]))
    nas.braid("status").says("HEALTHY")
    nas.files.verify()

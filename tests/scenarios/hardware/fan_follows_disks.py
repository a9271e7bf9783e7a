"""The fan follows the hottest disk that is awake, and is at full speed when nothing drives it."""

#: sata = true
#: waits = true
#: cost = 60
#: config.fan_control.enable = true
#: config.fan_control.interval = "3s"
#: config.fan_control.pwm.path = "/sys/bus/i2c/devices/*-004c/hwmon/hwmon*/pwm1"
#: config.fan_control.pwm.min_start = 65
#: config.fan_control.pwm.max_stop = 55
#: variants.seldom.fan_control.interval = "1h"
#: variants.seldom.fan_control.min_fan_speed_percent = 50

from nas.fans import PWM, UNIT, WARM_DISK, Fan

# From max_stop to 255, over 30 to 40°C, and never below 20%.
AT_31, AT_38, HALF, FULL = 95, 215, 155, 255
RECORD = "/run/braid-fan-control/state.json"


def wait_for_looks(nas, count):
    seen = set()
    looked = f"jq .looked.awake_secs {RECORD}"
    nas.wait_for(lambda: seen.add(nas.out(looked)) or len(seen) > count, f"{count} more looks")


def run(nas):
    fan = Fan(nas)
    nas.wait_until("braid status | grep 'driver is not loaded' >/dev/null")
    fan.insert_chip()
    fan.wait_at(AT_31)
    assert fan.status()["error"] is None

    fan.plug_warm_disk()
    fan.wait_at(AT_38)
    nas.braid("status").says("1054 rpm", "at 38°C")
    # A disk's timer for standby goes by its reads and writes.
    requests = nas.out(f"cat {WARM_DISK}/block/*/stat").split()
    wait_for_looks(nas, 2)
    assert nas.out(f"cat {WARM_DISK}/block/*/stat").split()[2:7:4] == requests[2:7:4]

    power = f"{WARM_DISK}/power"
    nas.run(f"echo 1 >{power}/autosuspend_delay_ms; echo auto >{power}/control")
    fan.wait_at(AT_31)
    # hddfancontrol can see the sleep, and slow the fan, before the service's next look.
    nas.wait_for(lambda: [disk["asleep"] for disk in fan.status()["disks"]] == [False, True])
    awake_for = nas.out(f"cat {power}/runtime_active_time")
    wait_for_looks(nas, 2)
    assert nas.out(f"cat {power}/runtime_active_time") == awake_for
    nas.run(f"echo on >{power}/control")
    fan.wait_at(AT_38)

    fan.pull_warm_disk()
    fan.wait_at(AT_31)
    fan.give_back_to_chip()
    fan.wait_at(AT_31)
    nas.run(f"echo 0 >{PWM}")
    fan.wait_at(AT_31)

    # From here on, the next look is an hour away.
    nas.switch("seldom")
    fan.wait_at(HALF)
    fan.give_back_to_chip()
    nas.suspend()
    nas.wake()
    fan.wait_at(HALF)

    nas.add_units({f"{UNIT}.d/once.conf": "[Service]\nRestart=no\n"})
    nas.run(f"kill -KILL {nas.unit_state(UNIT, 'MainPID')} {fan.daemon()}")
    nas.wait_for_unit(UNIT, "failed")
    assert fan.is_at(FULL)
    assert "failed (signal)" in fan.status()["error"]

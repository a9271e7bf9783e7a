"""Whoever asks for the sleep, the clock's alarm is set for the scrub, and is taken back afterwards."""

#: pool = 2
#: nic = "vmxnet3"
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 1 }
#: waits = true
#: cost = 70

from nas.autosuspend import Autosuspend
from nas.scrubs import Scrubs

HOUR = 3600
CLOCK = "/sys/class/rtc/rtc0"
NOTE_ALARM = f"""[Service]
ExecStartPre=/bin/sh -c 'cd {CLOCK}; read a <wakealarm; read n <since_epoch; echo $$n $$a >/run/alarm'
"""
CEZANNE = "vendor_id\t: AuthenticAMD\ncpu family\t: 25\nmodel\t\t: 80\n"


def hours_to_alarm(times):
    now, *alarm = map(int, times.split())
    return round((alarm[0] - now) / HOUR) if alarm else None


def run(nas):
    def alarm_now():
        return hours_to_alarm(nas.out(f"cd {CLOCK}; cat since_epoch wakealarm"))

    def alarm_of_last_sleep():
        nas.wait_for_unit("braid-wake-alarm", "inactive")
        return hours_to_alarm(nas.out("cat /run/alarm; rm /run/alarm"))

    def sleep_by_hand():
        nas.suspend()
        nas.wake()
        return alarm_of_last_sleep()

    nas.add_units({"systemd-suspend.service.d/note.conf": NOTE_ALARM})
    Scrubs(nas).schedule(60 * 24 * HOUR)
    daemon = Autosuspend(nas, "sleepy")

    # The alarm is not for the monitor, minutes away, but for the scrub, as far as QEMU's reaches.
    assert nas.unit_state("braid-monitor.timer") == "active"
    assert nas.unit_state("autosuspend") == "inactive"
    assert (sleep_by_hand(), alarm_now()) == (23, None)
    daemon.sleeps()
    assert (alarm_of_last_sleep(), alarm_now()) == (23, None)

    nas.write("/run/cpuinfo", CEZANNE)
    nas.write("/run/mem_sleep", "[s2idle] deep\n")
    pretend = "mount -B /run/cpuinfo /proc/cpuinfo; mount -B /run/mem_sleep /sys/power/mem_sleep"
    nas.run(f"unshare -m sh -ec '{pretend}; braid set-wake-alarm'")
    assert alarm_now() == 18
    nas.braid("clear-wake-alarm")

    # An alarm that would go off on the way into sleep is as good as none.
    nas.run(f"echo +25 >{CLOCK}/wakealarm; braid set-wake-alarm")
    assert alarm_now() == 23
    nas.braid("clear-wake-alarm")

    # Somebody else's alarm stands if it is the earlier one, and stays set.
    nas.run(f"echo +{2 * HOUR} >{CLOCK}/wakealarm")
    nas.run(f"braid wake-at $(($(date +%s) + {5 * HOUR}))")
    assert (sleep_by_hand(), alarm_now()) == (2, 2)

    nas.run(f"echo 0 >{CLOCK}/wakealarm")
    nas.files.verify()
    nas.lock()
    assert sleep_by_hand() is None

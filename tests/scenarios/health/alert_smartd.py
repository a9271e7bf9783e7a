"""The real smartd alerts while the pool is locked, and the alert beeps and is sent until the ack."""

#: sata = true
#: config.monitor.alert_command = "cat >>/run/delivered"
#: config.monitor.interval = "20s"
#: cost = 100

from nas.alerts import DELIVERED, FLAG, UNIT, Alerts

SMARTD = "braid-smartd.service"
MONITOR = "braid-monitor.service"
HOSTILE = "$(touch /run/pwned) `touch /run/pwned` '\"; \x1b[2J"
# The kernel echoes each tone to whoever reads the speaker: type 18, code 2, and the pitch.
TONES = "od -An -v -td2 -w24 /run/tones | grep -E ' 18 +2 '"


def changes(nas, unit, key, before):
    nas.wait_for(lambda: nas.unit_state(unit, key) not in (before, ""), f"a new {key} of {unit}")


def new_member_is_watched(nas):
    nas.wait_until("ls /var/lib/braid-smartd/*SN_sata.ata.state")
    before = nas.unit_state(SMARTD, "InvocationID")
    nas.add(nas.disks["sata"])
    changes(nas, SMARTD, "InvocationID", before)
    nas.settle()
    started = "ExecMainStartTimestampMonotonic"
    before = nas.unit_state(MONITOR, started)
    nas.files.store("photo")
    Alerts(nas).expect()
    changes(nas, MONITOR, started, before)
    nas.run("systemctl stop braid-monitor.timer")
    nas.lock()


def hung_command_stops_no_beep_and_is_tried_again(nas):
    alerts = Alerts(nas)
    alerts.set_command("sleep infinity & echo $! >>/run/hung; wait", alert_command_timeout_sec=2)
    nas.write("/run/hostile", HOSTILE)
    nas.run(
        'SMARTD_FAILTYPE=Health SMARTD_DEVICE=/dev/sdz SMARTD_MESSAGE="$(cat /run/hostile)" braid'
    )
    speaker = nas.wait_until("readlink -e /dev/input/by-path/*pcspkr-event-spkr")
    nas.spawn(f"cat {speaker} >/run/tones")
    nas.wait_until(f"{TONES} | grep -E ' 1000 +0$'")
    hung = nas.wait_until("grep -m1 . /run/hung")
    nas.wait_until(f"[ ! -e /proc/{hung} ]")

    mended = f'echo "$BRAID_ALERT_MESSAGE" >/run/message; cat >>{DELIVERED}'
    alerts.set_command(mended, alert_command_timeout_sec=60)
    assert alerts.deliveries(1)[0]["new_causes"][0]["detail"] == HOSTILE
    message = nas.out("cat /run/message")
    assert "$(touch" in message and "\x1b" not in message and not nas.ok("[ -e /run/pwned ]")
    alerts.ack()
    nas.wait_until(f"{TONES} | tail -1 | grep -E ' 2 +0 +0$'")


def reallocated_sectors(nas):
    # QEMU's disk never wears, so smartd is made to remember another count than it will read.
    nas.run(f"systemctl stop {SMARTD}")
    state = nas.out("ls /var/lib/braid-smartd/*SN_sata.ata.state")
    entry = nas.out(f"sed -n 's/.id = 5$//p' {state}")
    nas.run(f"echo '{entry}.raw = 8' >>{state}; systemctl start {SMARTD}")
    [cause] = Alerts(nas).deliveries(2)[1]["new_causes"]
    assert cause["type"] == "smartd_alert" and "Reallocated" in cause["detail"], cause
    assert (cause["disk"]["name"], cause["disk"]["serial"]) == ("sata", "SN-sata"), cause
    nas.run(f"systemctl stop {SMARTD}; rm {state}")


def sent_again_after_a_boot_without_a_speaker(nas):
    alerts = Alerts(nas)
    nas.add_units({f"{UNIT}.d/deaf.conf": "[Service]\nInaccessiblePaths=-/dev/input\n"})
    nas.cut_power()
    nas.boot()
    [cause] = alerts.deliveries(1)[0]["new_causes"]
    assert (cause["type"], cause["disk"]["name"]) == ("smartd_alert", "sata"), cause
    assert nas.unit_state(UNIT) == nas.unit_state("braid-monitor.timer") == "active"
    nas.run("systemctl stop braid-monitor.timer")
    alerts.ack()
    assert not nas.ok(f"[ -e {FLAG} ]")


def run(nas):
    new_member_is_watched(nas)
    hung_command_stops_no_beep_and_is_tried_again(nas)
    reallocated_sectors(nas)
    sent_again_after_a_boot_without_a_speaker(nas)
    nas.unlock()
    nas.files.verify()

"""An ack or a command waits for a monitor cycle, and an ack swallows no warning that comes late."""

#: pool = 2
#: cost = 50

from nas.alerts import LATCH, UNIT, Alerts

# Stops the command when it reaches for this file, by which time it has read the alert files before it.
PAUSED = "strace -o /run/trace -e trace=openat -e inject=openat:signal=STOP:when=1 -P {} braid {}"


def run(nas):
    alerts = Alerts(nas)

    def pause(path, command):
        nas.run("rm -f /run/trace")
        job = nas.spawn(PAUSED.format(path, command))
        nas.wait_until("grep 'stopped by SIGSTOP' /run/trace")
        return job

    def queue(command):
        nas.run("rm -f /run/waits")
        job = nas.spawn(f"strace -o /run/waits -e trace=flock braid {command}")
        nas.wait_until("grep EAGAIN /run/waits")
        return job

    nas.run("systemctl stop braid-monitor.timer")
    nas.pull(nas.disks["b"])

    # A cycle that has seen the missing disk, and has yet to write the latch.
    nas.run(f"rm {LATCH}")
    monitor = pause(LATCH, "monitor")
    ack = queue("ack")
    monitor.signal("CONT")
    monitor.wait(code=1)
    ack.wait().says("Acknowledged")
    alerts.expect()

    nas.write(LATCH, "garbage")
    ack = pause("/var/lib/braid/pool.json", "ack")
    alerts.warn(nas.disks["a"])
    ack.signal("CONT")
    assert "SMART" not in ack.wait().text
    nas.wait_for_unit(UNIT)
    alerts.expect("smartd_alert")
    alerts.ack()
    nas.files.verify()

    monitor = pause(LATCH, "monitor")
    lock = queue("lock")
    monitor.signal("CONT")
    monitor.wait()
    lock.wait()
    assert not nas.mounted()

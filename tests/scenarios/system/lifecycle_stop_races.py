"""Stopping braid-online.service races a lock and a command that changes the pool: no deadlock."""

#: pool = 2
#: cost = 70

from nas import PASSPHRASE
from nas.lifecycle import BUSY, ONLINE, add_consumer, assert_locked

COORDINATOR = "/run/braid-stop-coordinator.lock"


def begin_stop(nas):
    stop = nas.spawn(f"systemctl stop {ONLINE}")
    nas.wait_for_unit(ONLINE, "deactivating")
    return stop


def ends_locked(nas, *jobs):
    for job in jobs:
        job.wait()
    assert_locked(nas)
    nas.unlock()


def stop_waits_for_a_command(nas):
    enroll = nas.terminal("braid enroll /root --generate")
    enroll.expect("passphrase")
    stop = begin_stop(nas)
    nas.wait_until(f"lslocks -no PATH | grep {COORDINATOR}")
    assert nas.mounted()
    enroll.type_secret(PASSPHRASE + "\n")
    ends_locked(nas, enroll, stop)


def command_queues_no_start_behind_a_stop(nas):
    delay = nas.spawn(f"flock {COORDINATOR} sh -c 'echo held; sleep infinity'")
    delay.expect("held")
    stop = begin_stop(nas)
    assert nas.braid("unlock").says("already unlocked").err == ""
    assert nas.out(f"systemctl list-jobs --no-legend {ONLINE}").split()[2:] == ["stop", "running"]
    delay.signal()
    ends_locked(nas, stop)


def stop_waits_for_a_lock(nas):
    lock = nas.spawn("braid lock")
    nas.wait_for_unit("slow", "deactivating")
    stop = begin_stop(nas)
    nas.run("touch /run/let-go")
    ends_locked(nas, lock, stop)


def lock_yields_to_a_stop(nas):
    """The consumer has no After=, so it is the stop action that has to wait for it."""
    nas.run("rm /run/let-go; systemctl start slow")
    stop = begin_stop(nas)
    nas.wait_until(f"journalctl -o cat -u {ONLINE} | grep 'stop slow.service'")
    nas.lock(code=1).says(BUSY)
    assert nas.mounted()
    nas.run("touch /run/let-go")
    ends_locked(nas, stop)


def run(nas):
    stop_waits_for_a_command(nas)
    command_queues_no_start_behind_a_stop(nas)
    linger = f"until [ -e /run/let-go ]; do {nas.out('type -P sleep')} 0.5; done"
    service = f"ExecStop=/bin/sh -c '{linger}'\nTimeoutStopSec=infinity"
    add_consumer(nas, "slow", f"BindsTo={ONLINE}", service)
    stop_waits_for_a_lock(nas)
    lock_yields_to_a_stop(nas)
    nas.files.verify()

"""A shutdown ends login sessions first, so a `braid add` in one pauses its own balance."""

#: pool = 2
#: services = ["sshd"]
#: cost = 75

from nas.shutdown import Balance


def run(nas):
    balance = Balance(nas, log_in=True)
    nas.run("cat /proc/$(pgrep -of '^[^ ]*braid add')/cgroup").says("/session-")
    balance.stall_braid()
    assert "pause the balance" not in balance.power_off_and_on()
    balance.recover()

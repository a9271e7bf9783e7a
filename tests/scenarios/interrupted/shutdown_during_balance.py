"""A plain lock refuses a balance and stops nothing. A poweroff pauses it and closes every disk."""

#: pool = 2
#: cost = 60

from nas.lifecycle import BUSY, ONLINE, add_consumer, runs
from nas.shutdown import Balance


def run(nas):
    add_consumer(nas, "share", f"BindsTo={ONLINE}\nAfter={ONLINE}")
    share = runs(nas, "share")
    balance = Balance(nas)
    nas.lock(code=1).says(BUSY)
    # The balance outlives braid.
    balance.add.signal("KILL")
    balance.add.wait(code=None)
    nas.lock(code=1).says("busy with a balance", "nothing was changed")
    assert runs(nas, "share") == share

    assert "pause the balance" in balance.power_off_and_on()
    balance.recover()

"""Two disks that go together are replaced one right after the other."""

#: pool = 3
#: cost = 70
#: config.auto_replace = { enable = true, after_sec = 4 }

from nas import PASS
from nas.changes import adding_spare, assert_whole

UNIT = "braid-auto-replace.service"


def run(nas):
    s, t = nas.plug_many("s", "t")
    nas.braid("redundancy --data 3 --yes")
    for spare in s, t:
        nas.braid(adding_spare(spare))
    nas.lock()
    nas.pull(nas.disks["b"], nas.disks["c"])
    nas.braid(f"unlock --allow-degraded {PASS}")
    log = f"journalctl -u {UNIT} -o json --output-fields=MESSAGE,_PID"
    pids = nas.wait_until(
        f"{log} | grep 'has replaced' | grep -o '\"_PID\":\"[0-9]*' >/run/pids;"
        " [ $(wc -l </run/pids) = 2 ]; sort -u /run/pids"
    )
    assert len(pids.split()) == 1, "the second had to wait for another run of the monitor"
    nas.wait_for_unit(UNIT, "inactive")
    assert_whole(nas, "ast", copies=3)

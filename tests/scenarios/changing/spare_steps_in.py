"""A spare replaces a disk that stays missing or keeps failing, and no disk that returns in time."""

#: pool = 2
#: cost = 100
#: config.auto_replace = { enable = true, after_sec = 3600 }
#: config.monitor.alert_command = 'echo "$BRAID_ALERT_MESSAGE" >>/run/told'
#: config.monitor.alert_command_kinds = ["operation"]
#: variants.soon.auto_replace = { enable = true, after_sec = 4 }

from nas import PASS
from nas.changes import adding_spare, assert_whole, inhibited
from nas.doctor import Findings
from nas.records import read_from_alone

UNIT = "braid-auto-replace.service"


def await_replacement(nas, old, spare):
    nas.wait_until(f"[ ! -e /dev/mapper/braid-{old} ]")
    nas.wait_for_unit(UNIT, "inactive")
    # Past the pause between two messages.
    nas.run("date -s '+10 minutes'; systemctl start braid-monitor.service")
    operation = f"replace {old} with the spare {spare}"
    told = nas.wait_until(f"grep -q 'has finished: {operation}' /run/told; cat /run/told")
    assert f"by itself: {operation}, since {old}" in told.partition(f"finished: {operation}")[0], (
        told
    )


def run(nas):
    a, b = nas.disks.values()
    s, t = nas.plug_many("s", "t")
    assert Findings(nas)["auto_replace"]["status"] == "warn"
    nas.braid(adding_spare(s))

    nas.pull(b)
    nas.wait_for(lambda: inhibited(nas), "the wait to keep the machine awake")
    status = nas.status()
    [alert] = [it for it in status["alert_causes"] if it["type"] == "missing_device"]
    for advice in status["next_action"], alert["action"]:
        assert "within 3600 seconds" in advice and "`braid replace --old b --new s`" in advice
    untouched = s.digest()
    nas.replug(b)
    nas.wait_for_unit(UNIT, "inactive")
    assert nas.disk_states() == {"a": "present", "b": "stale"} and s.digest() == untouched
    nas.braid(f"rejoin b --yes {PASS}")

    nas.switch("soon")
    nas.pull(b)
    await_replacement(nas, "b", "s")
    assert_whole(nas, "as")

    nas.braid(adding_spare(t))
    a.fail_io(reads=False, writes=True)
    writer = nas.spawn(f"cd {nas.mount}; while date >stamp; sync -f .; do sleep 1; done")
    nas.wait_until("braid status | grep 'a (.*is behind'")
    nas.run("systemctl start braid-monitor.service")
    await_replacement(nas, "a", "t")
    writer.signal()
    writer.wait(None)
    assert_whole(nas, "st")
    read_from_alone(nas, "t")

    nas.run("journalctl --sync")
    nas.braid("log").says("replace b with the spare s, begun by braid itself")

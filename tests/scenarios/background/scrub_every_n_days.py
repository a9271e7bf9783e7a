"""With interval_days a scrub starts, and the machine wakes, that many days after the last."""

#: pool = 2
#: config.auto_scrub.interval_days = 45
#: config.monitor.enable = false
#: cost = 35

import json
from datetime import datetime

from nas.scrubs import TIMER, UNIT, Scrubs

DAY = 86400
TRIGGER = "braid-scrub-resume-trigger.service"


def run(nas):
    scrubs = Scrubs(nas)

    def due():
        return int(datetime.fromisoformat(scrubs.status()["next_due"]).timestamp())

    def midnight_in_45_days():
        return int(nas.out("date -d '45 days 00:00' +%s"))

    def pass_midnight(moment):
        before = nas.unit_state(TRIGGER, "ExecMainExitTimestampMonotonic")
        nas.run(f"date -s @{moment}")
        nas.wait_for(
            lambda: nas.unit_state(TRIGGER, "ExecMainExitTimestampMonotonic") not in (before, "0"),
            "the daily look",
        )

    nas.wait_for_unit(TIMER)
    nas.wait_for_unit(TRIGGER, "inactive")
    first = due()
    # The saved pool was made today, or on an earlier day.
    added = json.loads(nas.out("cat /var/lib/braid/pool.json"))["disks"].values()
    made = min(datetime.fromisoformat(disk["added_at"]).timestamp() for disk in added)
    assert first == (made // DAY + 45) * DAY

    pass_midnight(first - DAY)
    assert (nas.unit_state(UNIT), scrubs.status()["state"], due()) == ("inactive", "never", first)
    pass_midnight(first)
    last = scrubs.wait("finished")["last_finished"]
    assert due() == midnight_in_45_days() == first + 45 * DAY

    sleepy = {"enable": True, "wol_interface": "wol0"}
    config = json.loads(nas.out("cat /etc/braid/config.json")) | {"auto_suspend": sleepy}
    nas.write("/run/sleepy.json", json.dumps(config))
    # With only the capability of the unit that sets the alarm.
    doctor = "setpriv --bounding-set=-all,+dac_read_search braid --config /run/sleepy.json doctor"
    checks = nas.run(f"{doctor} --json", code=None).json()["checks"]
    [wake] = [check["message"] for check in checks if check["name"] == "wake"]
    assert nas.out(f"date -d @{due() - 15} '+%F %R'") in wake and "scrub" in wake, wake

    overdue = due() + DAY // 2
    nas.lock()
    nas.run(f"date -s @{overdue}")
    nas.unlock()
    nas.wait_for(lambda: scrubs.status()["last_finished"] != last, "the scrub that fell due")
    scrubs.wait("finished")
    assert due() == midnight_in_45_days()
    nas.files.verify()

"""A replace that is given up is told as that, and the end of its alert comes with what is still
wrong."""

#: pool = 2
#: config.monitor.notify.hook = { type = "webhook", url = "http://localhost:8080/hook" }
#: config.auto_scrub.enable = false
#: cost = 45

from nas.changes import LIGHT_BALLAST, RECOVER, hurry, replacing, run_into, slow_down
from nas.inbox import Inbox


def run(nas):
    inbox = Inbox(nas)
    inbox.start()

    def told():
        nas.run("systemctl start braid-monitor.service")
        inbox.let_pass("15 minutes")
        inbox.wait_until_empty()
        return inbox.all_posts("/hook")

    nas.pull(nas.disks["b"])
    new = nas.plug("c")
    slow_down(nas, LIGHT_BALLAST)
    job = run_into(nas, replacing("b", new), "rebuild")
    job.signal("INT")
    job.wait(1)
    hurry(nas)
    before = told()
    assert "unfinished_operation" in [it["type"] for post in before for it in post["new_causes"]]

    nas.braid(f"{RECOVER} --abandon")
    after = told()[len(before) :]
    assert any("was given up: replace b with c" in post["message"] for post in after), after
    [ended] = [post for post in after if post["resolved_causes"]]
    assert ended["resolved_causes"][0]["type"] == "unfinished_operation", ended
    assert "has been at risk" in ended["message"] and ended["kind"] != "resolved", ended
    nas.files.verify()

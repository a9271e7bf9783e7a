"""With one server down, one hanging, one URL bad and one secret missing, and then a power cut, each
destination gets the alert once. Until then each is a problem by name."""

#: pool = 2
#: config.monitor.notify.phone = { type = "ntfy", url = "http://localhost:2586/nas" }
#: config.monitor.notify.mail = { type = "email", url = "smtps://localhost", to = ["me@example.org"], username = "nas@example.org", password_file = "/var/lib/secrets/password", ca_file = "/var/lib/inbox/cert.pem" }
#: config.monitor.notify.a-slow-one = { type = "webhook", url = "http://localhost:8080/slow" }
#: config.monitor.notify.typo = { type = "webhook", url_file = "/var/lib/secrets/typo" }
#: config.monitor.notify.keyless = { type = "webhook", url = "http://localhost:8080/keyless", token_file = "/var/lib/secrets/token" }
#: cost = 130

from nas.doctor import Findings
from nas.inbox import DIRECTORY, PASSWORD, SECRETS, WEB, Inbox


def failing(inbox):
    return {name: one["error"] for name, one in inbox.destinations().items() if one["error"]}


def run(nas):
    inbox = Inbox(nas)
    inbox.make_certificate()
    inbox.secret("password", PASSWORD)
    inbox.secret("typo", "htp://localhost:8080/SECRET")
    inbox.start()
    nas.run(f"touch {DIRECTORY}/hang")

    # These two are named before there is anything to send.
    known = failing(inbox)
    assert sorted(known) == ["keyless", "typo"], known
    assert f"cannot read token_file {SECRETS}/token" in known["keyless"], known
    assert "does not begin with https://" in known["typo"] and "SECRET" not in known["typo"], known

    nas.pull(nas.disks["b"])
    assert "disk b" in inbox.mails(1)[0]["headers"]["Subject"]
    nas.wait_until(f"[ -s {DIRECTORY}/hung ]")
    nas.wait_for(lambda: "phone" in failing(inbox), "the failure of phone")
    nas.wait_for(lambda: inbox.destinations()["mail"]["last_success"], "the success of mail")
    nas.braid("status").says("do not reach phone (ntfy; nothing has reached it yet)", "to connect")
    nas.braid("metrics").says(
        'braid_destination_failing{destination="phone",type="ntfy"} 1',
        'braid_destination_failing{destination="mail",type="email"} 0',
        'braid_destination_error_info{destination="phone",type="ntfy",error="Failed to connect',
        'braid_destination_last_success_timestamp_seconds{destination="mail"',
    )
    delivery = [check for check in Findings(nas, code=1).checks if check["name"] == "delivery"]
    assert any("phone" in one["message"] and one["status"] == "fail" for one in delivery), delivery
    nas.braid("idle", code=1).says("a message has yet to reach")

    # Nothing is started by hand after this boot: the outbox goes on by itself.
    nas.cut_power()
    nas.boot()
    assert "phone" in failing(inbox)
    nas.run(f"rm {DIRECTORY}/hang")
    inbox.start()
    inbox.start_ntfy()
    inbox.secret("token", "mended")
    inbox.secret("typo", f"{WEB}/typo")
    inbox.let_pass("15 minutes")
    inbox.wait_until_empty()
    assert "disk b" in inbox.pushes("nas", 1)[0]["title"]
    for path in ("/slow", "/typo", "/keyless"):
        assert inbox.posts(path, 1)[0]["new_causes"][0]["type"] == "missing_device"
    inbox.mails(1)
    assert failing(inbox) == {}
    nas.braid("idle")

    # A test that fails is a problem too, until the advice has been followed.
    inbox.stop_ntfy()
    Findings(nas, "--notify", code=1)
    assert list(failing(inbox)) == ["phone"]
    nas.braid("status").says("do not reach phone (ntfy; last reached 20")
    inbox.start_ntfy()
    found = Findings(nas, code=1)
    nas.run(found["delivery"]["fix"].split("`")[1], code=None)
    assert failing(inbox) == {}
    nas.unlock("--allow-degraded")
    nas.files.verify()

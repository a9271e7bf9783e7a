"""An alert reaches real ntfy, SMTP and web servers as the text that it is, and no secret shows."""

#: config.monitor.notify.phone = { type = "ntfy", url_file = "/var/lib/secrets/topic", token_file = "/var/lib/secrets/token" }
#: config.monitor.notify.mail = { type = "email", url = "smtp://localhost:587", to = ["me@example.org", "you@example.org"], username = "nas@example.org", password_file = "/var/lib/secrets/password", ca_file = "/var/lib/inbox/cert.pem" }
#: config.monitor.notify.hook = { type = "webhook", url_file = "/var/lib/secrets/hook", token_file = "/var/lib/secrets/token" }
#: cost = 90

import json

from nas.doctor import Findings
from nas.inbox import CERTIFICATE, NTFY, OUTBOX, PASSWORD, SECRETS, USER, WEB, Inbox

HOSTILE = 'größe "x" \\ =?UTF-8?Q?calm?= $(reboot)\r\nBcc: evil@example.org\r\n.\r\nPriority: min'
SHOWN = HOSTILE.replace("\r", "\\r").replace("\n", "\\n")


def alert_arrives_everywhere(nas, inbox, token):
    nas.write("/run/hostile", HOSTILE)
    nas.run(
        'SMARTD_FAILTYPE=Health SMARTD_DEVICE=/dev/sdz SMARTD_MESSAGE="$(cat /run/hostile)" braid'
    )
    [request] = inbox.requests("/SECRET-hook", 1)
    posted = json.loads(request["body"])
    assert request["headers"]["Authorization"] == f"Bearer {token}", request
    assert request["headers"]["Content-Type"] == "application/json", request
    assert (posted["kind"], posted["new_causes"][0]["detail"]) == ("alert", HOSTILE), posted
    assert posted["summary"].endswith(SHOWN), posted

    [push] = inbox.pushes("SECRET-topic", 1)
    assert (push["title"], push["message"]) == (posted["summary"], posted["message"]), push
    assert push["priority"] == 5, push

    [mail] = inbox.mails(1)
    assert (mail["sender"], mail["recipients"]) == (USER, ["me@example.org", "you@example.org"])
    assert mail["headers"]["Subject"] == posted["summary"] and "Bcc" not in mail["headers"], mail
    assert mail["text"].splitlines() == posted["message"].splitlines(), mail
    inbox.wait_until_empty()
    nas.braid("ack")


def doctor_tests_each_and_shows_no_secret(nas, inbox, token):
    Findings(nas)
    inbox.mails(1)
    traced = nas.run("strace -fv -s 9999 -e trace=execve -o /run/trace braid doctor --notify")
    traced.says("phone (ntfy) took a test", "mail (email) took a test", "hook (webhook) took a")
    assert "this is a test" in inbox.pushes("SECRET-topic", 2)[1]["title"]
    assert "this is a test" in inbox.mails(2)[1]["headers"]["Subject"]
    assert inbox.posts("/SECRET-hook", 2)[1]["test"]
    started = nas.out("cat /run/trace")
    assert started.count('["curl"') >= 3, started
    for shown in (started, traced.text, nas.out(f"cat {OUTBOX}"), nas.journal("-u 'braid-*'")):
        assert "SECRET" not in shown and token not in shown, shown


def each_refusal_is_named(nas, inbox):
    mail = {"type": "email", "to": ["me@example.org"], "ca_file": CERTIFICATE}
    login = {**mail, "username": USER, "password_file": f"{SECRETS}/password"}
    inbox.secret("wrong", "SECRET guess")
    inbox.secret("nowhere", "https://SECRET@localhost:1/SECRET?SECRET")
    cases = {
        "implicit-tls": ({**login, "url": "smtps://localhost"}, "took a test message"),
        "no-tls": ({**mail, "url": "smtp://localhost"}, "STARTTLS not supported"),
        "stranger": ({**login, "url": "smtps://localhost", "ca_file": None}, "certificate"),
        "guess": (
            {**login, "url": "smtps://localhost", "password_file": f"{SECRETS}/wrong"},
            "Login denied",
        ),
        "no-token": ({"type": "ntfy", "url": f"{NTFY}/topic"}, "403"),
        "moved": ({"type": "webhook", "url": f"{WEB}/moved"}, "a redirect"),
        "down": ({"type": "webhook", "url_file": f"{SECRETS}/nowhere"}, "Failed to connect"),
    }
    notify = {name: settings for name, (settings, _) in cases.items()}
    monitor = {"notify": notify, "heartbeat": {"url": f"{WEB}/unknown"}}
    nas.write("/run/other.json", json.dumps({"monitor": monitor}))
    found = Findings(nas, "--config /run/other.json --notify", code=1)
    said = {c["message"].split()[0]: c["message"] for c in found.checks if c["name"] == "notify"}
    assert all(expected in said[name] for name, (_, expected) in cases.items()), said
    assert "SECRET" not in str(found.checks), found.checks
    assert "no such check" in found["heartbeat"]["message"]
    inbox.mails(3)


def run(nas):
    inbox = Inbox(nas)
    inbox.make_certificate()
    inbox.start()
    inbox.start_ntfy(needs_token=True)
    token = inbox.ntfy_token()
    inbox.secret("token", token)
    inbox.secret("password", PASSWORD)
    inbox.secret("topic", f"{NTFY}/SECRET-topic")
    inbox.secret("hook", f"{WEB}/SECRET-hook")

    alert_arrives_everywhere(nas, inbox, token)
    doctor_tests_each_and_shows_no_secret(nas, inbox, token)
    each_refusal_is_named(nas, inbox)

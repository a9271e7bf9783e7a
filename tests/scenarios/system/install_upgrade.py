"""A new binary changes every unit, yet the pool stays open and then locks through it."""

#: only = "debian"
#: pool = 2
#: cost = 40


def run(nas):
    online = nas.unit_state("braid-online", "InvocationID")
    nas.run("install -D /usr/local/bin/braid '/opt/braid 2/braid'")
    nas.write(
        "/etc/braid/config.json", '{"systemd_lifecycle": true, "auto_scrub": {"enable": false}}'
    )
    nas.wait_for_unit("braid-scrub.timer")

    nas.run("'/opt/braid 2/braid' install --yes; rm /usr/local/bin/braid")
    assert nas.unit_state("braid-online", "InvocationID") == online
    assert nas.unit_state("braid-scrub.timer") == "inactive"
    assert nas.unit_state("braid-scrub.timer", "LoadState") == "not-found"
    nas.files.verify()

    nas.run("systemctl stop braid-online")
    assert nas.mappers() == []

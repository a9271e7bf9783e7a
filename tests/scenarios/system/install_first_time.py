"""Installing beside an unlocked pool asks first, then gives that pool its shutdown hook."""

#: only = "debian"
#: units = false
#: pool = 2
#: cost = 30


def run(nas):
    nas.run("rm -r /etc/braid; groupdel storage")
    written = "find /etc -path '*braid*'"

    nas.braid("install --dry-run").says("+ExecStop=", "config.json", "group storage")
    nas.run("echo no | braid install", code=1)
    assert nas.out(written) == ""
    assert not nas.ok("getent group storage")

    nas.braid("install --yes")
    nas.run("getent group storage; jq -e .systemd_lifecycle /etc/braid/config.json")
    nas.braid("generate units --check /etc")
    assert nas.unit_state("braid-online") == "active"
    nas.braid("install").says("up to date")
    nas.files.verify()

    nas.run("systemctl stop braid-online")
    assert nas.mappers() == []

    nas.braid("uninstall --yes")
    assert nas.out(f"{written} ! -type d") == ""

"""Uninstalling removes the units and leaves the pool, its state and its share alone."""

#: only = "debian"
#: pool = 2
#: config.pool_bound_services = ["smbd"]
#: cost = 25


def run(nas):
    nas.wait_for_unit("smbd")
    share = nas.unit_state("smbd", "InvocationID")
    pool = nas.out("cat /var/lib/braid/pool.json")
    own = "/etc/systemd/system/braid-online.service.d/override.conf"
    nas.write(own, "[Service]\nNice=1\n")

    nas.braid("uninstall --dry-run").says("-ExecStop=")
    assert nas.unit_state("braid-online") == "active"

    said = nas.braid("uninstall --yes").says("still unlocked", "systemd_lifecycle")
    assert "cannot stop" not in said.text, said.text
    left = nas.out("find /etc -path '*braid*' ! -type d").split()
    assert sorted(left) == ["/etc/braid/config.json", own]
    assert nas.out("systemctl list-units --plain --no-legend 'braid-*'") == ""
    assert nas.unit_state("smbd", "InvocationID") == share
    assert nas.out("cat /var/lib/braid/pool.json") == pool
    nas.files.verify()

    nas.braid("uninstall").says("not installed")
    nas.lock()
    assert nas.mappers() == []

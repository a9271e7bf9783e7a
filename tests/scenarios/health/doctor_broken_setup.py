"""Doctor names a bad configuration and a missing group, and checks what it still can."""

#: cost = 10

from nas.doctor import Findings


def run(nas):
    nas.write("/run/bad.json", '{"mountPoint": "/srv"}')
    found = Findings(nas, "--config /run/bad.json", code=1)
    assert "mount_point" in found["config"]["message"]
    assert found["tools"]["status"] == "ok"

    nas.write("/run/group.json", '{"pool_access_group": "family"}')
    found = Findings(nas, "--config /run/group.json", code=1)
    assert (found.names("fail"), found["units"]["status"]) == ({"config"}, "warn")
    found.obey("config")
    deploy = "nixos-rebuild switch" if nas.host.name == "nixos" else "braid install"
    nas.braid("doctor --config /run/group.json").says("there is no pool", deploy)

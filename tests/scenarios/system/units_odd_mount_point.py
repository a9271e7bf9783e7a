"""Every unit passes systemd's checks, and works, with spaces, quotes, % and $ in its path."""

#: pool = 2
#: locked = true
#: config.mount_point = "/srv/100%n \"d'été\" $HOME ${HOME};/"
#: config.pool_bound_services = ["reader"]
#: cost = 40

import json
import shlex

from nas.lifecycle import assert_locked

EVERYTHING = {
    "auto_unlock": {"enable": True, "key_device": "/dev/disk/by-label/KEY"},
    "auto_suspend": {"enable": True, "wol_interface": "wol0"},
}


def verify_every_unit(nas):
    nas.write("/run/all.json", json.dumps(nas.needs.config | EVERYTHING))
    nas.braid("--config /run/all.json generate units --out /run/all")
    nas.run("udevadm verify /run/all/udev/rules.d/*")
    units = "/run/all/systemd/system/braid-*.{service,timer,target}"
    wanters = "multi-user.target sleep.target reader.service"
    report = nas.run(f"systemd-analyze verify --man=no {units} {wanters}", code=None)
    faults = [line for line in report.text.splitlines() if "braid" in line or "cycle" in line]
    if nas.host.name == "nixos":
        # The check ignores the ExecSearchPath through which the module provides smartd.
        faults = [line for line in faults if "Command smartd" not in line]
    else:
        report.exits(0)
    assert faults == []


def run(nas):
    mount = shlex.quote(nas.mount.rstrip("/"))
    nas.add_units({"reader.service": f"[Service]\nExecStart={nas.out('type -P sleep')} 1d\n"})
    verify_every_unit(nas)

    nas.run(f"touch {mount}/stray", code=1).says("not permitted")
    nas.run("systemctl start reader")
    assert nas.unit_state("reader") == "inactive"

    nas.unlock()
    for unit in ("braid-online", "reader", "braid-scrub.timer"):
        nas.wait_for_unit(unit)
    nas.files.verify()

    nas.run("systemctl start braid-monitor; systemctl start braid-scrub")
    assert nas.unit_state("braid-monitor", "ConditionResult") == "yes"
    nas.wait_until(f"btrfs scrub status {mount} | grep finished")

    # Would wait for a passphrase if its condition missed the mount.
    nas.run("systemctl start braid-pool.target; systemctl stop braid-online")
    assert_locked(nas)
    assert nas.unit_state("reader") == "inactive"
    assert nas.out("systemctl list-units --failed --plain --no-legend 'braid-*'") == ""

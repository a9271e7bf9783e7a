"""Two blank disks become a RAID1 pool that survives a power cut. Status follows each state."""

#: quick = true
#: cost = 25

from nas import GIB, MIB


def ends(nas):
    lines = nas.braid("status").out.strip().lower().splitlines()
    return lines[0], lines[-1]


def run(nas):
    verdict, action = ends(nas)
    assert "no pool" in verdict and "braid add" in action
    status = nas.status()
    assert (status["status"], status["disks"]) == ("not_mounted", [])

    nas.add(*nas.plug_many("a", "b"))
    verdict, action = ends(nas)
    assert "healthy" in verdict and "nothing" in action
    status = nas.status()
    assert (status["status"], status["alert_active"]) == ("intact", False)
    assert status["fsid"] == nas.out(f"findmnt -no UUID -M {status['mount_point']}")
    assert status["profile"] == {"data": ["RAID1"], "metadata": ["RAID1"], "system": ["RAID1"]}
    assert 1.9 * GIB < status["capacity"]["total_bytes"] < 2 * GIB
    assert nas.out(f"stat -c '%U:%G %a' {nas.mount}") == "root:storage 2770"
    options = set(nas.out(f"findmnt -no OPTIONS {nas.mount}").split(","))
    assert {"rw", "noatime", "nosuid", "nodev", "skip_balance", "subvolid=5"} <= options
    assert nas.unit_state("braid-online.service") == "active"

    nas.files.store("photo", "film", size=MIB)
    nas.spawn(f"head -c 1G /dev/urandom >{nas.mount}/unfinished")
    nas.wait_until(f"test -s {nas.mount}/unfinished")
    nas.cut_power()
    nas.power_on()

    verdict, action = ends(nas)
    assert "locked" in verdict and "braid unlock" in action
    assert nas.disk_states() == {"a": "offline", "b": "offline"}
    nas.unlock()
    assert nas.status()["status"] == "intact"
    nas.files.verify()
    nas.run(f"btrfs scrub start -B {nas.mount}; btrfs device stats --check {nas.mount}")

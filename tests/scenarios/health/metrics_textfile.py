"""The metrics file follows the pool, and a failed run leaves no old figures in it."""

#: pool = 2
#: cost = 20

FILE = "/run/textfile/braid.prom"


def samples(nas, flags="", code=0):
    nas.braid(f"metrics --out {FILE} {flags}", code)
    lines = nas.out(f"cat {FILE}").splitlines()
    return {name: float(n) for name, n in (line.rsplit(" ", 1) for line in lines if line[0] != "#")}


def run(nas):
    page, status = samples(nas), nas.status()
    assert page['braid_pool_status{status="intact"}'] == 1 and page["braid_alert_active"] == 0
    assert page["braid_pool_size_bytes"] == status["capacity"]["total_bytes"]
    assert page["braid_scrub_next_timestamp_seconds"] > int(nas.out("date +%s"))
    assert nas.out(f"stat -c %a {FILE}; ls -A /run/textfile").split() == ["644", "braid.prom"]

    nas.pull(nas.disks["b"])
    page = samples(nas)
    assert page['braid_pool_status{status="degraded"}'] == 1
    assert page['braid_alert_causes{type="missing_device"}'] == 1
    assert [n for name, n in page.items() if name.startswith("braid_disk_usable")] == [1, 0]

    assert samples(nas, "--config /run/absent.json", code=2) == {"braid_probe_success": 0}
    nas.files.verify()

"""metrics.textfile follows the pool by itself, and doctor says when it no longer does."""

#: pool = 2
#: config.metrics.textfile = "/run/metrics/braid.prom"
#: waits = true
#: cost = 80

from nas.doctor import Findings

FILE = "/run/metrics/braid.prom"


def run(nas):
    nas.wait_until(f"[ -e {FILE} ]")
    assert nas.out(f"stat -c %a {FILE} /run/metrics").split() == ["644", "755"]
    nas.run(f"systemctl stop braid-metrics.{{timer,service}}; touch -d '1 hour ago' {FILE}")
    found = Findings(nas, code=1)
    assert found.names("fail") == {"metrics_textfile"}
    found.obey("metrics_textfile")
    assert Findings(nas)["metrics_textfile"]["status"] == "ok"
    nas.run(f"""grep -x 'braid_pool_status{{status="intact"}} 1' {FILE}""")

    nas.pull(nas.disks["b"])
    nas.wait_until(f"""grep -x 'braid_alert_causes{{type="missing_device"}} 1' {FILE}""")
    nas.files.verify()

"""A real self-test passes on a SATA disk, and a disk that has none is never called tested."""

#: pool = 1
#: sata = true
#: units = false
#: cost = 25


def run(nas):
    sata = nas.disks["sata"]
    nas.add(sata)
    nas.braid("self-test sta", code=1).says("sata")
    nas.braid("self-test sata --long --dry-run").says("smartctl --test=long")
    assert "offline" not in nas.out(f"smartctl -l selftest {sata}")

    nas.lock()
    nas.braid("self-test sata --long").says("sata passed its long self-test")
    assert "Extended offline" in nas.out(f"smartctl -l selftest {sata}")
    nas.braid("self-test", code=1).says("a could not be tested", "sata passed its short")
    tests = {disk["name"]: disk["self_test"]["outcome"] for disk in nas.status()["disks"]}
    assert tests == {"a": "no_verdict", "sata": "passed"}, tests
    nas.unlock()
    nas.files.verify()

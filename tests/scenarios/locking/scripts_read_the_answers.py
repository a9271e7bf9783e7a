"""A script gets `discover` as JSON, and tells a degraded refusal from its own mistakes."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 10

DEGRADED = "Refused: degraded"


def run(nas):
    def discover(flags="", code=0):
        found = nas.braid(f"discover --json {flags}", code=code).json()
        attached = [disk["serial"] for disk in found["disks"] if disk["attached"]]
        return attached, found["listed"], found["written"], found["refusal"] is not None

    both = ["SN-a", "SN-b"]
    assert discover() == (both, True, False, False)
    nas.run("rm /var/lib/braid/pool.json")
    assert discover() == (both, False, False, False)
    assert discover("--write --expect-count 3", code=1) == (both, False, False, True)
    assert discover("--write") == (both, True, True, False)

    nas.pull(nas.disks["b"])
    assert DEGRADED in nas.unlock(code=2).err.splitlines()
    for mistake in ("--allow-degarded", "--config /no/such/file"):
        assert DEGRADED not in nas.unlock(mistake, code=2).text
    nas.braid("seal-mountpoint")
    assert DEGRADED not in nas.unlock("--allow-degraded").text
    nas.files.verify()

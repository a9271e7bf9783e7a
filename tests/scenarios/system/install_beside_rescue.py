"""Installing beside a pool that is open for rescue starts nothing on it."""

#: only = "debian"
#: units = false
#: pool = 1
#: locked = true
#: cost = 15


def run(nas):
    nas.run("rm -r /etc/braid")
    with nas.unchanged(nas.disks["a"]):
        nas.unlock("--read-only")
        nas.braid("install --yes")
        for unit in ("braid-online.service", "braid-scrub.timer"):
            assert nas.unit_state(unit) == "inactive"
        nas.files.verify()
        nas.lock()

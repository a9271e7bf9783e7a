"""Deploying a changed braid-online.service neither locks the pool nor restarts its share."""

#: pool = 2
#: config.pool_bound_services = ["smbd"]
#: variants.changed.lock_systemd_stop_deadline_secs = 123
#: cost = 25


def run(nas):
    def invocations():
        return [nas.unit_state(unit, "InvocationID") for unit in ("braid-online", "smbd")]

    nas.wait_for_unit("smbd")
    before = invocations()
    nas.switch("changed")

    assert "--deadline-secs 123" in nas.unit_state("braid-online", "ExecStop")
    assert invocations() == before
    assert nas.unit_state("braid-online") == "active"
    nas.files.verify()

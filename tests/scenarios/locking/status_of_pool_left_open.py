"""A pool that another mount namespace keeps open is not called locked, and its holder is named."""

#: pool = 2
#: units = false
#: cost = 15


def run(nas):
    container = nas.spawn("exec unshare --mount sh -c 'echo inside; exec sleep infinity'")
    container.expect("inside")
    nas.lock(code=1).says("NOT locked")
    status = nas.status()
    assert status["verdict"].startswith("NOT LOCKED") and status["next_command"] is None, status
    assert f"pid {container.pid}" in status["problems"][0]["problem"]

    container.signal()
    container.wait(code=None)
    assert nas.status()["next_command"] == ["braid", "lock"]
    nas.lock()
    assert nas.status()["verdict"].startswith("LOCKED")
    nas.unlock()
    nas.files.verify()

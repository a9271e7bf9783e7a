"""Running `next_command` again and again mends a stale disk. For a missing one it is null."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 20

import shlex

from nas import PASS
from nas.changes import JOURNAL, assert_whole, lose


def run(nas):
    lose(nas, "b")
    status = nas.status()
    assert (status["next_command"], status["problems"][0]["command"]) == (None, None), status
    nas.lock()
    nas.write(JOURNAL, "")
    nas.run(f"{shlex.join(nas.status()['next_command'])} --yes {PASS}")
    assert nas.status()["operation"] is None
    nas.lock()
    nas.replug(nas.disks["b"])

    for expected in (["unlock", "--allow-degraded"], ["rejoin", "b"]):
        status = nas.status()
        assert status["next_command"] == status["problems"][0]["command"] == ["braid", *expected]
        nas.run(f"{shlex.join(status['next_command'])} --yes {PASS}")
    status = nas.status()
    assert status["verdict"].startswith("HEALTHY") and status["next_command"] is None, status
    assert_whole(nas, "ab")

"""A lock takes just the steps that its dry run shows, with a disk gone and a bind mount."""

#: pool = 2
#: units = false
#: cost = 10

import re


def run(nas):
    nas.run(f"mount --mkdir --bind {nas.mount} /run/export")
    nas.pull(nas.disks["b"])
    with nas.unchanged():
        shown = re.findall(r"^\[\w+\] +(.*)", nas.braid("lock --dry-run").out, re.MULTILINE)
    assert shown[0] == "record on a that it goes on without b", shown
    assert re.findall(r"^- (.*)", nas.lock().err, re.MULTILINE) == shown
    nas.unlock("--allow-degraded")
    nas.files.verify()

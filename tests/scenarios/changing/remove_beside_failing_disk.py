"""No disk is removed in favour of one with errors, until those are shown to be over."""

#: pool = 2
#: units = false
#: cost = 20

import re

from nas.alerts import Alerts
from nas.changes import assert_whole, replacing


def run(nas):
    Alerts(nas).damage("photo", nas.disks["b"])
    nas.braid("ack")
    new = nas.plug("c")
    with nas.unchanged(new):
        refusal = nas.braid("remove a --yes", code=1).says("b (", "corruption", "only good copy")
        nas.braid(f"{replacing('a', new)} --dry-run").says("read from b (", "keep the old disk")

    _replace, scrub, reset = re.findall("`(.*?)`", refusal.err)
    nas.run(scrub).says("no errors")
    nas.run(reset)
    nas.braid("remove a --yes")
    assert_whole(nas, "b")

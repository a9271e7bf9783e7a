"""Steps and last lines name disks as their owner does, and so does btrfs after an unlock."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 30

import re

from nas.changes import replacing


def run(nas):
    def check(result, last_line):
        steps = "\n".join(re.findall(r"^- .*", result.err, re.MULTILINE))
        assert steps and not re.search(r"devid|braid-|chunk|journal|\.json", steps), steps
        assert result.out.splitlines()[-1].endswith(last_line), result

    def sizes():
        return [disk["size_bytes"] for disk in nas.status()["disks"]]

    nas.unlock()
    usage = nas.out(f"btrfs filesystem usage {nas.mount}")
    assert set(re.findall(r"/dev/\S+", usage)) == {"/dev/mapper/braid-a", "/dev/mapper/braid-b"}

    c, d = nas.plug_many("c", "d")
    check(nas.add(c), "The pool now has 3 disks: a, b and c.")
    before = sizes()
    nas.pull(nas.disks["b"])
    assert sizes() == before
    replaced = nas.braid(replacing("b", d)).says("- rebuild the data of b on d")
    check(replaced, "The pool now has 3 disks: a, c and d.")
    check(nas.braid("remove a --yes"), "The pool now has 2 disks: c and d.")
    nas.files.verify()

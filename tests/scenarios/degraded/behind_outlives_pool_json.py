"""A readmitted disk is still behind on a machine that has only the disks to go by."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 25

from nas.advice import follow_advice, verdict
from nas.records import as_new_machine, token, write_degraded


def run(nas):
    b = nas.disks["b"]
    nas.pull(b)
    write_degraded(nas, "new")
    nas.replug(b)
    nas.unlock("--readmit b --yes")
    generations = "btrfs inspect-internal dump-super /dev/mapper/braid-[ab] | grep ^generation"
    assert len(set(nas.out(generations).splitlines())) == 1

    nas.lock()

    as_new_machine(nas)
    nas.unlock()
    assert nas.disk_states() == {"a": "present", "b": "behind"}
    assert follow_advice(nas)[0] == "braid rejoin b"
    assert verdict(nas) == "HEALTHY" and "is_behind" not in token(nas, b)
    nas.files.verify()

"""When each disk has missed a write, neither is erased, and each version can still be read."""

#: pool = 2
#: units = false
#: cost = 30

from nas import PASS
from nas.advice import follow_advice, verdict


def run(nas):
    a, b = nas.disks.values()
    nas.files.store("one", "two", nocow=True)
    for disk, name in ((a, "one"), (b, "two")):
        disk.fail_io(reads=False, writes=True)
        nas.files.store(name)
        disk.heal()
        nas.files.store("letter")
    follow_advice(nas)
    status = nas.status()
    assert status["damaged_files"] == [f"{nas.mount}/one", f"{nas.mount}/two"], status
    assert "--read-only --keep b" in status["next_action"], status
    nas.braid(f"rejoin b --yes {PASS}", code=1).says("b may hold the only right copy")

    nas.lock()
    nas.pull(a)
    nas.unlock(code=2).says("b is behind")
    nas.replug(a)
    for keeper, name in (("b", "one"), ("a", "two")):
        nas.unlock(f"--read-only --keep {keeper}")
        nas.run(f"cp {nas.mount}/{name} /run")
        nas.lock()
    nas.unlock()
    nas.run(f"cd {nas.mount}; rm one two; cp /run/one /run/two .; sync")
    follow_advice(nas)
    assert verdict(nas) == "HEALTHY"
    nas.files.verify()

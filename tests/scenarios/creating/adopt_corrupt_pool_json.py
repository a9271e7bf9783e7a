"""A corrupt pool.json is kept aside and rebuilt from the disks; a newer one is left alone."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 10

from nas.records import POOL_JSON


def run(nas):
    nas.write(POOL_JSON, '{"version": 99, "disks": {}}')
    with nas.unchanged(*nas.disks.values()):
        nas.unlock(code=1).says("pool.json", "newer")
        nas.braid("discover --write", code=1).says("pool.json", "newer")

    for wreck in ('{"disks": {"first-wreck', '{"disks": {"second-wreck'):
        nas.write(POOL_JSON, wreck)
        with nas.unchanged(*nas.disks.values()):
            nas.unlock(code=1).says("pool.json", "braid discover --write")
        nas.braid("discover --write")
    nas.run(f"grep -l first-wreck {POOL_JSON}?*; grep -l second-wreck {POOL_JSON}?*")

    nas.unlock()
    assert nas.disk_states() == {"a": "present", "b": "present"}
    nas.files.verify()

"""One disk, with no format arguments: Argon2, duplicated metadata, and a word on redundancy."""

#: units = false
#: cost = 25

from nas import GIB, PASS


def run(nas):
    disk = nas.plug("only")
    nas.braid(f"add {disk.spec} --yes {PASS}").says("no redundancy")

    slots = nas.run(f"cryptsetup luksDump --dump-json-metadata {disk}").json()["keyslots"]
    assert {number: slot["kdf"]["type"] for number, slot in slots.items()} == {"0": "argon2id"}
    status = nas.status()
    assert status["status"] == "intact"
    assert status["profile"] == {"data": ["single"], "metadata": ["DUP"], "system": ["DUP"]}
    assert 1.5 * GIB < status["capacity"]["total_bytes"] < 2 * GIB
    nas.files.store("photo")
    nas.files.verify()

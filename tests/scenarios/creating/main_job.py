"""The binary by itself keeps files and renders units. checks/packages runs this on each package."""

#: units = false
#: quick = true
#: cost = 20

from nas import MIB


def run(nas):
    nas.add(*nas.plug_many("a", "b", size=512 * MIB))
    nas.files.store("photo")
    nas.lock()
    # Completion asks this as the user who types `sudo braid`, and who cannot read pool.json.
    assert nas.out("setpriv --reuid alice braid list-disk-names").split() == ["a", "b"]
    nas.unlock()
    nas.files.verify()
    nas.braid("generate units").says("braid-online.service", "lock --systemd-stop")

"""Tang is asked once the network is up, and a disk that rejoins gets the keys that it lacks."""

#: pool = 2
#: locked = true
#: config.auto_unlock.enable = true
#: config.auto_unlock.methods = ["tang"]
#: cost = 55

from nas import PASS
from nas.changes import lose
from nas.keys import assert_every_disk_has
from nas.lifecycle import assert_unlocked
from nas.sealers import ADD_TANG, TANG_SOCKET, add_tang
from nas.sticks import UNIT


def run(nas):
    b = nas.disks["b"]
    add_tang(nas)
    nas.braid(ADD_TANG)
    nas.run(f"systemctl stop {TANG_SOCKET} network-online.target; mkfifo /run/cable")
    plug = f"[Service]\nType=oneshot\nExecStart={nas.out('type -P cat')} /run/cable\n"
    online = "[Unit]\nWants=cable.service\nAfter=cable.service\n"
    nas.add_units({"cable.service": plug, "network-online.target.d/cable.conf": online})
    nas.run(f"systemctl start --no-block {UNIT}")
    nas.wait_for(lambda: "Waiting for the network" in nas.journal(f"-u {UNIT}"), "the wait")
    nas.run(f"systemctl start {TANG_SOCKET}; echo >/run/cable")
    nas.wait_until(f"! systemctl list-jobs | grep {UNIT}")
    assert "stays locked" not in nas.journal(f"-u {UNIT}")
    assert_unlocked(nas)

    nas.lock()
    nas.run(f"cryptsetup luksKillSlot --batch-mode {b} 2 </dev/null")
    lose(nas, "b")
    nas.run(f"mkdir /run/key; braid enroll /run/key --generate {PASS}")
    nas.replug(b)
    said = nas.braid(f"rejoin b --yes {PASS}")
    said.says("put the Tang key into slot 2 of b", "b will not have the pool's key file")
    nas.braid(f"enroll /run/key {PASS}")
    assert_every_disk_has(nas, "passphrase", "key_file", "tang")
    nas.files.verify()

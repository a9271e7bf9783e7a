"""SSH and SMB clients, a balance and a replace each keep the machine awake. Idle, it sleeps."""

#: pool = 2
#: nic = "vmxnet3"
#: services = ["sshd", "smbd"]
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 1 }
#: waits = true
#: cost = 120

from nas import KIB, MIB
from nas.autosuspend import Autosuspend
from nas.scrubs import Scrubs

HOUR = 3600
CRAWL = 128 * KIB
OPERATION = "grep -x '{}' /sys/fs/btrfs/*/exclusive_operation"


def run(nas):
    nas.files.store("film", size=24 * MIB)
    Scrubs(nas).schedule(60 * 24 * HOUR)
    nas.run("ethtool -s wol0 wol d")
    daemon = Autosuspend(nas, "sleepy")
    nas.run("ethtool wol0").says("Wake-on: g")

    clients(nas, daemon)
    # The stock tools hold no inhibitor, so braid's check is all that keeps the machine up.
    balance(nas, daemon)
    replace(nas, daemon)

    # The daemon goes on looking while the machine falls asleep, and must not queue a second sleep.
    may_sleep = nas.out("type -P braid") + " may-sleep"
    nas.add_units({"count-sleeps.service.d/ask.conf": f"[Service]\nExecStart=-{may_sleep}\n"})
    daemon.sleeps()
    assert "a sleep is under way" in nas.journal("-u count-sleeps")
    assert "System is idle long enough" in nas.journal("-u autosuspend")
    assert nas.unit_state("braid-online.service") == "active"
    nas.files.verify()
    assert nas.out("systemctl list-units --failed --no-legend 'braid-scrub*' 'braid-wol*'") == ""


def clients(nas, daemon):
    ssh = nas.spawn("ssh localhost 'echo logged in; cat' < <(sleep infinity)")
    ssh.expect("logged in")
    daemon.stays_awake_for("Ssh", "Ports [22] are connected")
    nas.braid("doctor", code=None).says("an SSH client is connected", "it wakes at")
    ssh.signal()

    smb = nas.spawn("sleep infinity | smbclient -N //localhost/pool")
    nas.wait_until("smbstatus -S | grep ^pool")
    daemon.stays_awake_for("Smb", "Ports [445] are connected")
    smb.signal()


def balance(nas, daemon):
    Scrubs(nas).throttle(CRAWL)
    job = nas.spawn(f"btrfs balance start --full-balance {nas.mount}")
    nas.wait_until(OPERATION.format("balance"))
    daemon.stays_awake_for("BraidPool", "busy: balance (")
    nas.wait_until(f"(btrfs balance status {nas.mount} || true) | grep 'is running'")
    pause = nas.spawn(f"btrfs balance pause {nas.mount}")
    nas.wait_until(f"(btrfs balance status {nas.mount} || true) | grep pause")
    Scrubs(nas).throttle(None)
    pause.wait()
    job.wait(code=None)
    daemon.stays_awake_for("BraidPool", "busy: balance paused")
    nas.run(f"btrfs balance cancel {nas.mount}")


def replace(nas, daemon):
    spare = nas.plug("spare")
    spare.throttle(8 * CRAWL)
    job = nas.spawn(f"btrfs replace start -fBK 1 {spare} {nas.mount}")
    nas.wait_until(OPERATION.format("device replace"))
    spare.throttle(CRAWL)
    daemon.stays_awake_for("BraidPool", "busy: device replace")
    spare.throttle(None)
    job.wait()

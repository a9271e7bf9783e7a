"""braid follows another machine's UPS, and is off by its deadline although a share never stops."""

#: pool = 2
#: variants.ups.ups = { enable = true, remote = "localhost:3999", remote_user = "nas", remote_password_file = "/var/lib/ups-password", shutdown_deadline_sec = 30 }
#: waits = true
#: cost = 70

from nas.doctor import Findings
from nas.lifecycle import ONLINE, add_consumer
from nas.ups import DRIVER, FILE, Ups

SERVER = "/run/other-machine"
PASSWORD = "it-is-SECRET"
# It writes once more, after the sync with which systemd begins a shutdown.
NEVER_STOPS = """\
Environment=PATH={path}
ExecStop=/bin/sh -c 'while pgrep -x .sd-sync.; do sleep 0.2; done; echo unsaved >draft'
KillSignal=SIGCONT
TimeoutStopSec=infinity
"""


def serve(nas):
    nas.write(f"{SERVER}/ups.conf", f"[ups]\ndriver = dummy-ups\nport = {FILE}\n")
    nas.write(f"{SERVER}/upsd.conf", "LISTEN 127.0.0.1 3999\n")
    nas.write(f"{SERVER}/upsd.users", f"[nas]\npassword = {PASSWORD}\nupsmon secondary\n")
    nas.write(f"{SERVER}/nut.conf", "MODE=netserver\n")
    programs = "$(echo /*/nut /*/libexec/nut | tr ' ' :)"
    places = f"NUT_CONFPATH={SERVER} NUT_STATEPATH={SERVER} PATH={programs}:$PATH"
    for program in ("dummy-ups -a ups", "upsd"):
        nas.spawn(f"exec env {places} {program} -F -u root")


def run(nas):
    ups = Ups(nas)
    serve(nas)
    nas.write("/var/lib/ups-password", f"{PASSWORD}\r\n", "400")
    ups.deploy("ups")
    assert nas.unit_state(DRIVER, "LoadState") == "not-found"
    assert Findings(nas)["ups_setup"]["status"] == "ok"
    nas.write("/var/lib/ups-password", "wrong", "400")
    assert "ACCESS-DENIED" in Findings(nas)["ups_setup"]["message"]
    nas.write("/var/lib/ups-password", "a#b", "400")
    nas.braid("doctor", code=1).says("which NUT cannot send")

    share = NEVER_STOPS.format(path=nas.out("echo $PATH"))
    add_consumer(nas, "share", f"BindsTo={ONLINE}\nAfter={ONLINE}", share)
    # Neither btrfs nor the kernel would write the draft out before the machine is off.
    nas.run(f"mount -o remount,commit=3000 {nas.mount}; sysctl vm.dirty_writeback_centisecs=0")
    ups.run_flat()

    nas.power_on()
    nas.unlock()
    assert nas.out(f"cat {nas.mount}/draft") == "unsaved"
    nas.files.verify()

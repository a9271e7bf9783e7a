"""A login at work and an inhibitor keep the machine awake. An idle login and a detached tmux do not."""

#: nic = "vmxnet3"
#: variants.sleepy.auto_suspend = { enable = true, wol_interface = "wol0", idle_time = 1 }
#: waits = true
#: cost = 70

from nas.autosuspend import Autosuspend


def log_in(nas, terminal, command):
    nas.run(
        f"touch /dev/{terminal}; systemd-run -u {terminal} --uid alice -p PAMName=login"
        f" -p TTYPath=/dev/{terminal} -p StandardInput=tty {command}"
    )
    session = nas.wait_until(f"loginctl | grep {terminal}").split()[0]
    nas.wait_until(f"[[ $(loginctl show-session {session}) != *State=opening* ]]")
    return session


def reason(nas):
    checks = nas.braid("doctor --json", code=None).json()["checks"]
    return next(check["message"] for check in checks if check["name"] == "sleep")


def run(nas):
    daemon = Autosuspend(nas, "sleepy")
    tmux, sleep = nas.out("type -P tmux sleep").split()
    left = log_in(nas, "tty6", f"-E SHELL=/bin/sh {tmux} new-session -d {sleep} infinity")
    nas.wait_until(f"loginctl show-session {left} | grep State=closing")
    log_in(nas, "tty5", f"{sleep} infinity")

    daemon.stays_awake("LocalLogin", "alice is logged in and not idle")
    assert reason(nas) == "awake because alice is logged in and not idle"

    inhibit = "systemd-inhibit --what=idle --who=backup --why=copying"
    backup = nas.spawn(f"setpriv --reuid alice {inhibit} sleep infinity")
    nas.wait_until("systemd-inhibit --list | grep copying")
    nas.run("touch -d '1 hour ago' /dev/tty5")
    daemon.stays_awake_though_idle()
    assert "backup" in reason(nas) and "alice" not in reason(nas)
    nas.braid("suspend").says("staying awake: backup")

    nas.run("systemctl stop autosuspend")
    backup.signal()
    daemon.sleeps()
    nas.run(f"pgrep -u alice tmux; loginctl show-session {left}; loginctl | grep tty5")

"""restic's REST server in append-only mode, with a login that only restic's environment gets."""

#: pool = 2
#: config.backups.cloud.repository_file = "/mnt/storage/.address"
#: config.backups.cloud.environment_file = "/mnt/storage/.environment"
#: config.backups.cloud.password_file = "/root/password"
#: config.auto_scrub.enable = false
#: variants.pruning.backups.cloud.keep.last = 1
#: cost = 30

from nas.alerts import Alerts
from nas.backups import PASSWORD, REPOSITORY, Backup, shrink_header_backups
from nas.doctor import Findings

LOGIN = "login-SECRET"
SERVER = "$(type -P restic-rest-server rest-server | head -1)"


def serve(nas):
    flags = f"--append-only --path {REPOSITORY} --htpasswd-file /run/logins --listen 127.0.0.1:8000"
    server = nas.spawn(f"exec {SERVER} {flags}")
    nas.wait_until("ss -Hltn 'sport = 8000' | grep .")
    return server


def run(nas):
    backup, alerts = Backup(nas, "cloud"), Alerts(nas)
    shrink_header_backups(nas)
    nas.run(
        f'mkdir {REPOSITORY}; echo "nas:{{SHA}}$(printf {LOGIN} | openssl sha1 -binary | base64)"'
        " >/run/logins"
    )
    nas.write("/root/password", PASSWORD, "600")
    nas.write(f"{nas.mount}/.address", "rest:http://127.0.0.1:8000/\n", "600")
    nas.write(f"{nas.mount}/.environment", f"RESTIC_REST_USERNAME=nas\n{LOGIN}\n", "600")
    said = nas.braid("backup init cloud --yes", code=1).says("line 2 is not NAME=VALUE")
    assert LOGIN not in said.text
    variables = f"RESTIC_REST_USERNAME=nas\nexport RESTIC_REST_PASSWORD='{LOGIN}'\n"
    nas.write(f"{nas.mount}/.environment", variables, "600")
    nas.braid(f"versions {nas.mount} --from cloud", code=1).says("does not answer", "refused")
    server = serve(nas)
    backup.set_up()
    assert "is not on the pool" in Findings(nas, code=1)["backup_setup"]["message"]

    backup.start_endless()
    pattern = "'login-[S]ECRET|own [S]ECRET'"
    knowing = nas.out(
        f"for f in $(grep -slE {pattern} /proc/[0-9]*/{{environ,cmdline}}); do"
        " echo ${f##*/} $(<${f%/*}/comm); done"
    )
    assert knowing.startswith("environ ") and "restic" in knowing and "\n" not in knowing, knowing
    backup.drop_ballast()
    nas.braid("backup cancel")
    backup.run()
    alerts.expect()

    nas.switch("pruning")
    backup.run(code=1).says("refuses to delete", "backups.cloud.keep")
    assert alerts.expect("backup_failed")["backup_failed"]["reason"] == "cannot_delete"
    assert len(nas.out(f"ls {REPOSITORY}/snapshots").split()) == 2

    server.signal()
    nas.braid("status").says("cloud:", "old")
    assert "SECRET" not in nas.journal() + nas.out("cat /var/lib/braid/backups/*")
    nas.files.verify()

"""With braid's one line in a share, smbclient lists a file's versions and fetches an old one."""

#: pool = 2
#: config.snapshots.enable = true
#: config.folders.photos = {}
#: cost = 25

import re

from nas.snapshots import SERVICE, in_pool, take

CONF = "/run/smb.conf"
SHARE = "path = {}\nguest ok = yes\nread only = no\nforce group = storage\n"
INCLUDE = "include = /etc/braid/samba.conf\n"


def client(nas, share, commands, code=0):
    return nas.run(f"smbclient -s {CONF} -N //localhost/{share} -c '{commands}'", code)


def run(nas):
    shares = {"pool": nas.mount, "photos": f"{nas.mount}/photos"}
    sections = (f"[{name}]\n{SHARE.format(path)}{INCLUDE}" for name, path in shares.items())
    nas.write(CONF, "[global]\nmap to guest = bad user\nload printers = no\n" + "".join(sections))
    nas.run(f"systemctl start {SERVICE}; mkdir -p /run/samba /var/log/samba; smbd -s {CONF}")
    for text in "first", "second":
        in_pool(nas, f"mkdir -p photos/2030; echo {text} | tee notes photos/2030/beach")
        name = take(nas)
    in_pool(nas, "echo third >notes; echo third >photos/2030/beach")
    nas.wait_until(f"smbclient -s {CONF} -N //localhost/pool -c exit")

    for share, path in ("pool", "notes"), ("pool", "photos/2030/beach"), ("photos", "2030/beach"):
        offered = re.findall(r"^@GMT-\S+", client(nas, share, f"allinfo {path}").out, re.MULTILINE)
        client(nas, share, "; ".join(f"get {offered[n]}/{path} /run/old{n}" for n in (0, 1)))
        assert nas.out("cat /run/old0 /run/old1") == "second\nfirst", offered

    client(nas, "pool", f"deltree .snapshots; deltree .versions/{name}; del notes", code=None)
    in_pool(nas, f"[ ! -e notes ]; grep second .snapshots/top/{name}/notes; braid restore notes")
    nas.files.verify()

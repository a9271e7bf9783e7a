"""The .deb installs, keeps the units current at an upgrade, and leaves the pool at its removal."""

#: only = "debian"
#: units = false
#: cost = 60

# The guest is set up to leave man pages out.
INSTALL = "dpkg --path-include='/usr/share/man/*' --install /run/braid.deb"
UNITS = "/etc/systemd/system"
STATE = "cd /var/lib/braid; sha256sum pool.json luks-headers/*"


def bring_package(nas):
    package = nas.host.package()
    carrier = nas.plug("carrier")
    with carrier.image.open("r+b") as image:
        image.write(package)
    nas.run(f"blockdev --flushbufs {carrier}; head -c {len(package)} {carrier} >/run/braid.deb")


def run(nas):
    bring_package(nas)
    nas.run("rm -r /usr/local/bin/braid /etc/braid; mkdir -p /var/lib/dpkg/info")
    nas.run(INSTALL).says("sudo braid install")
    assert nas.out("find /etc -path '*braid*'") == ""
    nas.run(
        "cd /usr/share; zgrep -q EXAMPLES man/man1/braid-unlock.1.gz;"
        " ls zsh/vendor-completions/_braid fish/vendor_completions.d/braid.fish;"
        " . bash-completion/completions/braid; complete -p braid"
    )

    nas.braid("install --yes")
    nas.add(*nas.plug_many("a", "b"))
    nas.files.store("photo")
    online, state = nas.unit_state("braid-online", "InvocationID"), nas.out(STATE)

    # As units that another version wrote, they now differ from what this one renders.
    config = '{"systemd_lifecycle": true, "auto_scrub": {"interval": "weekly"}}'
    nas.write("/etc/braid/config.json", config)
    nas.braid("generate units --check /etc", code=1)
    assert "braid: " not in nas.run(INSTALL).text
    nas.braid("generate units --check /etc")
    assert nas.unit_state("braid-online", "InvocationID") == online
    nas.run("systemctl stop braid-online")
    assert nas.mappers() == []
    nas.unlock()

    edited = f"{UNITS}/braid-unlock.service"
    nas.run(f"echo '# mine' >>{edited}")
    nas.run("/var/lib/dpkg/info/braid.postinst configure 0.1.0").says("were not updated", edited)
    removal = nas.run("dpkg --purge braid")
    removal.says(f"which is being removed:\n{edited}\n", "cryptsetup close braid-a")
    assert "org.freedesktop" not in removal.text and "cannot stop" not in removal.text
    assert nas.out("grep -rl bin/braid /etc/systemd /etc/udev") == edited
    assert nas.out("systemctl list-units --plain --no-legend 'braid-*'") == ""
    assert (nas.out(STATE), nas.out("cat /etc/braid/config.json")) == (state, config)
    assert not nas.ok("type braid")
    nas.files.verify()

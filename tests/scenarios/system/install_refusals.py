"""Install refuses, with nothing written, what is not its own and where it cannot work."""

#: only = "debian"
#: units = false

from nas.alerts import CONFIG

UNIT = "/etc/systemd/system/braid-unlock.service"


def run(nas):
    def refused(*phrases, braid="braid"):
        listing = "find /etc -path '*braid*' -printf '%p %i %C@\\n'"
        before = nas.out(listing)
        result = nas.run(f"{braid} install --yes", code=None).says(*phrases)
        assert result.code in (1, 2), result
        assert nas.out(listing) == before

    refused(CONFIG, '"systemd_lifecycle": true')
    nas.write(CONFIG, '{"systemd_lifecycle": true, "mountPoint": "/srv/pool"}')
    refused(CONFIG, 'did you mean "mount_point"')
    nas.write(CONFIG, '{"systemd_lifecycle": true}')

    refused("root", braid="setpriv --reuid alice braid")
    nas.run("cp /usr/local/bin/braid /root")
    refused("/root/braid", "/usr/local/bin/braid", braid="/root/braid")
    nas.write("/etc/NIXOS", "")
    refused("braid.enable")
    nas.run("rm /etc/NIXOS")

    nas.write(UNIT, "[Service]\nExecStart=true\n")
    refused(f"{UNIT} was not written by braid")
    nas.run(f"ln -sf /dev/null {UNIT}")
    refused(f"{UNIT} was not written by braid")

    nas.run(f"rm {UNIT}; braid install --yes; echo Nice=1 >>{UNIT}")
    refused(f"{UNIT} was edited", "systemctl edit")
    nas.braid("generate units --check /etc", code=1).says("-Nice=1")
    nas.braid("uninstall --yes").says(UNIT, "edited")
    nas.run(f"grep Nice=1 {UNIT}")

"""Folders are made at an unlock and at a rebuild, and configuration never destroys anything."""

#: pool = 2
#: locked = true
#: config.compression = "zstd:1"
#: config.folders."my photos" = {}
#: config.folders.vm = { nocow = true, owner = "nobody", mode = "0700" }
#: config.folders.texts = { compression = "zlib" }
#: variants.more.compression = "none"
#: variants.more.folders = { plain = {}, photo = {}, new = { group = "users" } }
#: cost = 30

import re

from nas.doctor import Findings
from nas.snapshots import as_user, in_pool


def shape(nas, name):
    """The inode number of a subvolume's top directory is 256."""
    return in_pool(nas, f"stat -c '%i %U:%G %a' '{name}'").out.strip()


def options(nas):
    return nas.out(f"findmnt -no OPTIONS {nas.mount}").split(",")


def folder_problems(nas):
    return [one for one in nas.status()["problems"] if one["topic"] == "folders"]


def run(nas):
    nas.braid("make-folders", code=1).says("braid unlock")
    nas.unlock("--read-only")
    in_pool(nas, "[ ! -e vm ]")
    nas.lock()
    nas.unlock()
    assert shape(nas, "my photos") == "256 root:storage 2770"
    assert shape(nas, "vm") == "256 nobody:storage 700"
    as_user(nas, "echo mine >'my photos/one'; yes | head -c 8M >texts/long; ! ls vm")
    in_pool(nas, "touch vm/disk; lsattr vm/disk | grep -q '^-*C'")
    in_pool(nas, "btrfs property get texts/long compression").says("zlib")
    used = {one["name"]: one["used_bytes"] for one in nas.braid("usage --json").json()["folders"]}
    assert 0 < used["texts"] < 1 << 20, used

    in_pool(nas, "chmod 777 vm")
    assert Findings(nas)["folders"]["status"] == "warn"
    nas.braid("make-folders --dry-run").says("set the permissions of vm")
    nas.lock()
    nas.unlock()
    assert shape(nas, "vm").endswith(" 700") and Findings(nas)["folders"]["status"] == "ok"
    assert {"compress=zstd:1", "nosuid", "nodev", "noatime"} <= set(options(nas))

    in_pool(nas, "mkdir plain; echo kept >plain/.hidden")
    in_pool(nas, "mkdir plain.old; echo other >plain.old/.hidden")
    nas.switch("more")
    nas.wait_for(lambda: folder_problems(nas), "the folders that are in the way")
    assert shape(nas, "new") == "256 root:users 2770"
    assert not any(option.startswith("compress") for option in options(nas))
    assert not shape(nas, "plain").startswith("256")
    nas.files.verify()
    nas.braid("make-folders", code=1).says("plain directory")
    for problem in folder_problems(nas):
        for command in re.findall("`(.*?)`", problem["next"]):
            nas.run(command, code=None)
    assert not folder_problems(nas) and shape(nas, "plain") == "256 root:storage 2770"

    nas.switch(None)
    nas.wait_for(lambda: "compress=zstd:1" in options(nas), "the compression")
    in_pool(nas, "grep kept plain/.hidden; grep mine 'my photos/one'; rmdir photo")
    in_pool(nas, "mv photo.old photo")
    nas.files.verify()

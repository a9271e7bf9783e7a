"""Endless, huge and deeply nested input is refused in a few lines, and in little memory."""

#: pool = 2
#: locked = true
#: units = false
#: cost = 15

from nas import PASS
from nas.records import POOL_JSON

MOST_KIB = 32 * 1024


def run(nas):
    def refused(command, code, *causes):
        measured = f"command time -qf %M -o /run/peak braid {command}"
        result = nas.run(f"{measured} 2>&1 | head -c 4096", code).says(*causes)
        assert len(result.out) < 1024, result
        assert int(nas.out("cat /run/peak")) < MOST_KIB, command

    def repeated(character, count):
        return f"head -c {count} /dev/zero | tr '\\0' '{character}'"

    nas.run(f"{repeated('[', 500_000)} >/run/deep.json")
    nas.run(f"""{{ printf '{{"'; {repeated("k", 900_000)}; echo '": 1}}'; }} >/run/key.json""")
    with nas.unchanged():
        refused("unlock --passphrase-file /dev/zero", 1, "/dev/zero", "limit of 2.00 KiB")
        refused("unlock --passphrase-stdin </dev/zero", 1, "standard input", "limit of 2.00 KiB")
        refused("unlock --key-file /dev/zero", 1, "/dev/zero", "limit of 8.00 MiB")
        refused("status --config /dev/zero", 2, "/dev/zero", "limit of 1.00 MiB")
        refused("status --config /run/deep.json", 2, "/run/deep.json", "128 levels")
        refused("status --config /run/key.json", 2, "/run/key.json", 'unknown key "kkk')

    nas.run(f"cp {POOL_JSON} /run/pool.json; truncate -s 1T {POOL_JSON}")
    refused(f"unlock {PASS}", 1, POOL_JSON, "limit of 1.00 MiB", "braid discover --write")
    nas.run(
        f"{repeated('n', 900_000)} >/run/name;"
        f" jq --rawfile name /run/name 'first(.disks[]).name = $name' /run/pool.json >{POOL_JSON}"
    )
    refused(f"unlock {PASS}", 1, POOL_JSON, "not a valid disk name")

    nas.braid("discover --write")
    nas.unlock()
    nas.files.verify()

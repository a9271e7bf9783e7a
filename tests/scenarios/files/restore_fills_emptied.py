"""An emptied directory, subvolume or pool is filled again, also after a kill in the middle."""

#: pool = 2
#: units = false
#: cost = 10

from nas.snapshots import as_user, in_pool, take

KILL = "strace -fo /dev/null -e trace=renameat2 -e inject=renameat2:signal=KILL:when=3"


def run(nas):
    in_pool(nas, "btrfs -q subvolume create sub sub/inner; mkdir plain; mkdir -m 700 private")
    in_pool(nas, "touch {sub,sub/inner,plain,private}/{1..5}")
    first = take(nas)
    in_pool(
        nas, "btrfs -q subvolume delete sub/inner; rm sub/* plain/* private/*; chmod 755 private"
    )
    second = take(nas)
    in_pool(nas, "touch plain/litter; rm plain/litter")

    in_pool(nas, "braid restore sub; ls sub/5 sub/inner/5; stat -c %i sub/inner").says(256)
    in_pool(nas, f"{KILL} braid restore plain", code=137)
    assert in_pool(nas, "ls plain | wc -l").out == "2\n"
    in_pool(nas, "braid restore plain").says("was interrupted")
    assert in_pool(nas, "ls -A plain").out.split() == list("12345")
    in_pool(nas, "braid restore private; rmdir private; stat -c %a private*").says(700)

    # It names the snapshot that has the file, and a user cannot stand in its way.
    as_user(nas, "mkdir .braid-restoring")
    in_pool(nas, f"braid restore sub/inner/1 --at {first} --to one; rmdir .braid-restoring")
    has_it = take(nas)
    in_pool(nas, "touch new")
    in_pool(nas, f"braid restore sub/1 --at {take(nas)} --dry-run").says(f"from {has_it}")

    in_pool(nas, f"btrfs -q subvolume delete sub/inner; rm -r *; braid restore . --at {second}")
    nas.files.verify()

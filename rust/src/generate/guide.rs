//! What `--help` and the man pages say of each public command, beyond its definition in `cli`: its
//! group, examples, files and related commands. A test fails for a command that has no [`Topic`].

use clap::Command;

/// The commands for one job.
pub struct Group {
    pub title: &'static str,
    pub topics: &'static [Topic],
}

/// One command, with those below it. Each of them needs an example.
pub struct Topic {
    pub command: &'static str,
    /// Each command line, whose words need no quotes, and what it is for.
    pub examples: &'static [(&'static str, &'static str)],
    /// Besides [`CONFIG`].
    pub files: &'static [KnownFile],
    pub see_also: &'static [&'static str],
}

/// A path, and what is there.
pub type KnownFile = (&'static str, &'static str);

impl Group {
    pub fn commands<'a>(&self, cli: &'a Command) -> impl Iterator<Item = &'a Command> {
        (self.topics.iter()).filter_map(|topic| cli.find_subcommand(topic.command))
    }
}

pub fn topics() -> impl Iterator<Item = &'static Topic> {
    GROUPS.iter().flat_map(|group| group.topics)
}

pub const CONFIG: KnownFile = (crate::config::DEFAULT_PATH, "The configuration");
const POOL: KnownFile = ("/var/lib/braid/pool.json", "The pool's disks");
const JOURNAL: KnownFile = (
    "/var/lib/braid/pending-op.json",
    "The operation that is under way or unfinished",
);
const HEADERS: KnownFile = (
    "/var/lib/braid/luks-headers/",
    "A backup of each disk's LUKS header",
);
const ALERTS: KnownFile = ("/var/lib/braid/alert-latch.json", "The active alerts");
const ACKS: KnownFile = (
    "/var/lib/braid/acked-stats.json",
    "What has been acknowledged",
);
const SCRUBS: KnownFile = (
    "/var/lib/braid/scrub.json",
    "The last scrub that finished, and any that is owed",
);
const SMART: KnownFile = (
    "/var/lib/braid/smart.json",
    "Each disk's self-tests and defects",
);
const UNITS: KnownFile = ("/etc/systemd/system/braid-*", "The generated units");

/// The examples of `braid` itself.
pub const FIRST_STEPS: &[(&str, &str)] = &[
    ("braid disks", "Find the disks"),
    (
        "braid add top=/dev/sdb bottom=/dev/sdc",
        "Create a pool on two of them",
    ),
    ("braid unlock", "Mount it after a boot"),
    ("braid status", "See how it is"),
];

/// In the order of `--help`.
#[rustfmt::skip]
pub const GROUPS: &[Group] = &[
    Group { title: "See how the pool is", topics: &[
        Topic {
            command: "status",
            examples: &[
                ("braid status", "Show the verdict, the disks and the next thing to do"),
                ("braid status --smart", "Also ask each disk about its own health"),
                ("braid status --json", "Print the same for a script"),
            ],
            files: &[POOL, ALERTS, JOURNAL],
            see_also: &["doctor", "tui", "log", "ack", "metrics"],
        },
        Topic {
            command: "tui",
            examples: &[
                ("braid tui", "Watch the pool until you press q"),
                ("braid tui --demo", "See a made-up pool, with no root and no disks"),
            ],
            files: &[POOL],
            see_also: &["status"],
        },
        Topic {
            command: "log",
            examples: &[
                ("braid log --last 20", "See what has happened lately"),
                ("braid log --type alert --since yesterday", "See the latest alerts, also those that are over"),
            ],
            files: &[],
            see_also: &["status", "ack"],
        },
        Topic {
            command: "doctor",
            examples: &[
                ("braid doctor", "Check the whole setup"),
                ("braid doctor --notify", "Also send a test message to each destination"),
            ],
            files: &[POOL, HEADERS],
            see_also: &["status", "install"],
        },
        Topic {
            command: "ack",
            examples: &[("braid ack", "Stop the beeper once you have read the alert")],
            files: &[ALERTS, ACKS],
            see_also: &["status", "monitor"],
        },
        Topic {
            command: "usage",
            examples: &[("braid usage", "See whether folders or snapshots take the space")],
            files: &[],
            see_also: &["status", "snapshot"],
        },
        Topic {
            command: "disks",
            examples: &[("braid disks", "Find the path of a disk that you have just plugged in")],
            files: &[POOL],
            see_also: &["locate", "add"],
        },
        Topic {
            command: "locate",
            examples: &[("braid locate top --seconds 120", "Light up the disk named top for two minutes")],
            files: &[POOL],
            see_also: &["disks", "replace"],
        },
    ] },
    Group { title: "Unlock and lock", topics: &[
        Topic {
            command: "unlock",
            examples: &[
                ("braid unlock", "Ask for the passphrase, and mount the pool"),
                ("braid unlock --allow-degraded", "Go on without a disk that is dead"),
                ("braid unlock --read-only", "Mount for rescue, writing to no disk"),
                ("braid unlock --key-file /media/stick/braid.key", "Unlock with the key file that enroll made"),
            ],
            files: &[POOL, JOURNAL],
            see_also: &["lock", "rejoin", "recover", "enroll"],
        },
        Topic {
            command: "lock",
            examples: &[
                ("braid lock", "Stop the shares, unmount the pool and close the disks"),
                ("braid lock --dry-run", "See what would be stopped and unmounted"),
            ],
            files: &[POOL],
            see_also: &["unlock"],
        },
    ] },
    Group { title: "Get files back", topics: &[
        Topic {
            command: "versions",
            examples: &[
                ("braid versions /mnt/storage/notes.txt", "List the versions that snapshots hold"),
                ("braid versions /mnt/storage/notes.txt --from offsite", "List those in the backup named offsite"),
            ],
            files: &[],
            see_also: &["restore", "snapshot"],
        },
        Topic {
            command: "restore",
            examples: &[
                ("braid restore /mnt/storage/notes.txt", "Bring back a file that was deleted or overwritten"),
                ("braid restore /mnt/storage/photos --at 2026-03-01", "Bring back a directory as it was on that day"),
                ("braid restore /mnt/storage --from offsite", "Fill a new pool from a backup"),
            ],
            files: &[],
            see_also: &["versions", "snapshot", "backup", "heal"],
        },
        Topic {
            command: "heal",
            examples: &[
                ("braid heal --dry-run", "See which damaged files a backup can mend"),
                ("braid heal --from offsite", "Mend them from that backup"),
            ],
            files: &[],
            see_also: &["scrub", "backup", "restore"],
        },
    ] },
    Group { title: "Protect the data", topics: &[
        Topic {
            command: "snapshot",
            examples: &[
                ("braid snapshot create --pin --note before-the-move", "Take a snapshot that is never pruned"),
                ("braid snapshot list", "List the snapshots"),
                ("braid snapshot pin 2026-03-01_14-00-00Z", "Keep one for good"),
                ("braid snapshot unpin 2026-03-01_14-00-00Z", "Let it be pruned again"),
                ("braid snapshot delete --before 2026-01-01", "Free the space of old ones"),
                ("braid snapshot prune --dry-run", "See which the configuration no longer keeps"),
            ],
            files: &[],
            see_also: &["restore", "versions", "usage"],
        },
        Topic {
            command: "backup",
            examples: &[
                ("braid backup init offsite", "Make the repository of the backup named offsite in the configuration"),
                ("braid backup run offsite --wait", "Make a backup now, and wait for its end"),
                ("braid backup status", "See when each backup was last made"),
                ("braid backup verify offsite", "Restore a sample, and compare it with the pool"),
                ("braid backup cancel offsite", "Stop a backup that is running"),
                ("braid backup restic offsite -- snapshots", "Run restic itself on that repository"),
            ],
            files: &[],
            see_also: &["restore", "heal", "snapshot"],
        },
        Topic {
            command: "scrub",
            examples: &[
                ("braid scrub start --wait", "Check every copy, and wait for the result"),
                ("braid scrub status", "See how far it is, and when the next is due"),
                ("braid scrub cancel", "Stop it for now"),
            ],
            files: &[SCRUBS],
            see_also: &["status", "heal", "self-test"],
        },
        Topic {
            command: "self-test",
            examples: &[
                ("braid self-test", "Give each disk the short test"),
                ("braid self-test top --long", "Have one disk read all of itself"),
            ],
            files: &[SMART],
            see_also: &["scrub", "status"],
        },
        Topic {
            command: "redundancy",
            examples: &[
                ("braid redundancy", "See how many disks the pool can lose"),
                ("braid redundancy --data 3", "Keep three copies of everything"),
            ],
            files: &[JOURNAL],
            see_also: &["add", "spare"],
        },
    ] },
    Group { title: "Change the disks", topics: &[
        Topic {
            command: "add",
            examples: &[
                ("braid add top=/dev/sdb bottom=/dev/sdc", "Create a pool on two blank disks"),
                ("braid add third=/dev/sdd --wipe --dry-run", "See what adding a used disk would do"),
            ],
            files: &[POOL, JOURNAL, HEADERS],
            see_also: &["disks", "remove", "replace", "recover"],
        },
        Topic {
            command: "replace",
            examples: &[
                ("braid replace --old top --new top=/dev/sdd", "Put a new disk in the place of top, under the same name"),
                ("braid replace --old top --new reserve", "Use the spare named reserve"),
            ],
            files: &[POOL, JOURNAL, HEADERS],
            see_also: &["disks", "locate", "spare", "recover"],
        },
        Topic {
            command: "remove",
            examples: &[("braid remove third", "Move the data off a disk, so that it can be unplugged")],
            files: &[POOL, JOURNAL],
            see_also: &["remove-missing", "replace", "recover"],
        },
        Topic {
            command: "remove-missing",
            examples: &[
                ("braid remove-missing", "Shrink the pool by its one dead disk"),
                ("braid remove-missing --missing-id 3", "Choose one of several, by the devid in braid status --json"),
            ],
            files: &[POOL, JOURNAL],
            see_also: &["replace", "remove", "recover"],
        },
        Topic {
            command: "rejoin",
            examples: &[("braid rejoin top", "Bring a disk up to date after its cable came loose")],
            files: &[POOL, JOURNAL],
            see_also: &["unlock", "replace", "recover"],
        },
        Topic {
            command: "spare",
            examples: &[
                ("braid spare add reserve=/dev/sde", "Keep a disk ready to take a member's place"),
                ("braid spare remove reserve", "Stop keeping it"),
            ],
            files: &[POOL, JOURNAL, HEADERS],
            see_also: &["replace", "disks"],
        },
        Topic {
            command: "rename",
            examples: &[("braid rename top bay1", "Call the disk top bay1 from now on")],
            files: &[POOL, JOURNAL, HEADERS],
            see_also: &["status", "locate"],
        },
        Topic {
            command: "recover",
            examples: &[
                ("braid recover", "Finish what a power cut interrupted"),
                ("braid recover --abandon --dry-run", "See what giving it up would do"),
            ],
            files: &[JOURNAL, POOL],
            see_also: &["status", "unlock"],
        },
        Topic {
            command: "discover",
            examples: &[
                ("braid discover", "List the members among the attached disks"),
                ("braid discover --write --expect-count 3", "Adopt a pool from another machine, if all three disks are there"),
                ("braid discover --json", "Print the same list for a script"),
            ],
            files: &[POOL],
            see_also: &["unlock", "disks"],
        },
    ] },
    Group { title: "Manage the keys", topics: &[
        Topic {
            command: "key",
            examples: &[
                ("braid key list", "See which keys open which disks"),
                ("braid key change-passphrase", "Change the passphrase on every disk"),
                ("braid key add recovery", "Make a recovery key to print"),
                ("braid key add tpm2", "Let this machine's TPM open the pool"),
                ("braid key add tang http://tang.example.org", "Let it open while that server is within reach"),
                ("braid key remove tpm2", "Take the TPM's key away"),
                ("braid key verify", "Try a key on every disk and header backup"),
            ],
            files: &[HEADERS, JOURNAL],
            see_also: &["enroll", "header", "unlock"],
        },
        Topic {
            command: "enroll",
            examples: &[
                ("braid enroll /media/stick --generate", "Make a key file on a USB stick, and let it open the pool"),
            ],
            files: &[HEADERS],
            see_also: &["key", "unlock"],
        },
        Topic {
            command: "header",
            examples: &[
                ("braid header backup /media/stick", "Keep a copy of each disk's header away from this machine"),
                ("braid header restore top", "Mend a damaged header from its backup"),
            ],
            files: &[HEADERS],
            see_also: &["key", "doctor"],
        },
    ] },
    Group { title: "Set up the machine", topics: &[
        Topic {
            command: "install",
            examples: &[
                ("braid install --dry-run", "See which files would change"),
                ("braid install", "Put a changed configuration to work"),
            ],
            files: &[UNITS],
            see_also: &["uninstall", "doctor", "generate"],
        },
        Topic {
            command: "uninstall",
            examples: &[("braid uninstall", "Remove the units, and keep the pool")],
            files: &[UNITS],
            see_also: &["install", "lock"],
        },
        Topic {
            command: "make-folders",
            examples: &[("braid make-folders --dry-run", "See how the folders differ from the configuration")],
            files: &[],
            see_also: &["usage", "snapshot"],
        },
        Topic {
            command: "ups",
            examples: &[("braid ups status", "Show the battery's charge, and whether there is mains power")],
            files: &[],
            see_also: &["status", "doctor"],
        },
        Topic {
            command: "wol-arm",
            examples: &[("braid wol-arm", "Arm the network card again")],
            files: &[],
            see_also: &["idle", "doctor"],
        },
        Topic {
            command: "generate",
            examples: &[
                ("braid generate schema --out config.schema.json", "Write the schema, for an editor to check the configuration with"),
                ("braid generate units --check /etc", "See whether the installed units are current"),
                ("braid generate autosuspend", "Print the settings for autosuspend"),
                ("braid generate alert-rules --out braid-rules.yml", "Write the rules for Prometheus"),
                ("braid generate docs --out reference", "Write the reference pages"),
                ("braid generate man --out /usr/local/share/man/man1", "Install these pages"),
                ("braid generate completions --out completions", "Write a file for each shell"),
            ],
            files: &[UNITS],
            see_also: &["install"],
        },
    ] },
    Group { title: "For scripts and timers", topics: &[
        Topic {
            command: "idle",
            examples: &[("braid idle", "Exit 0 if the machine could sleep now")],
            files: &[],
            see_also: &["status", "wol-arm"],
        },
        Topic {
            command: "monitor",
            examples: &[("braid monitor", "Check the pool now, and exit 1 if an alert is active")],
            files: &[ALERTS, ACKS],
            see_also: &["ack", "status"],
        },
        Topic {
            command: "metrics",
            examples: &[
                ("braid metrics --out /run/metrics/braid.prom", "Write them for node_exporter's textfile collector"),
            ],
            files: &[ALERTS],
            see_also: &["status", "generate"],
        },
    ] },
];

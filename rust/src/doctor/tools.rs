//! The stock tools and the kernel: there, and new enough.

use super::check::Check;
use crate::config::Config;
use crate::model::text::list;
use crate::model::{Command, Remedy, SetupRemedy};
use crate::system::files::read_attribute;
use crate::system::process::tool::Tool;

type Version = (u32, u32);

/// Each program, its package, and the first release with all that braid asks of it.
const TOOLS: [(&str, &str, Version); 9] = [
    ("cryptsetup", "cryptsetup", (2, 4)),
    ("btrfs", "btrfs-progs", (6, 3)),
    ("mkfs.btrfs", "btrfs-progs", (6, 3)),
    ("smartctl", "smartmontools", (7, 0)),
    ("wipefs", "util-linux", (0, 0)),
    ("mount", "util-linux", (0, 0)),
    ("dd", "coreutils", (0, 0)),
    ("dmsetup", "dmsetup", (0, 0)),
    ("systemd-ask-password", "systemd", (0, 0)),
];
/// Only for monitor.notify and the heartbeat.
const CURL: (&str, &str, Version) = ("curl", "curl", (7, 68));
/// Only for backups. Earlier ones store every directory of a snapshot anew.
const RESTIC: (&str, &str, Version) = ("restic", "restic", (0, 17));
/// The first kernel that mounts a filesystem with a block group tree.
const KERNEL: Version = (6, 1);

pub fn check(config: Option<&Config>) -> Vec<Check> {
    let kernel = (
        "Linux",
        "the kernel",
        KERNEL,
        read_attribute("/proc/sys/kernel/osrelease"),
    );
    let curl = config.filter(|config| config.monitor.uses_the_network());
    let restic = config.filter(|config| !config.backups.is_empty());
    let optional = curl.map(|_| CURL).into_iter().chain(restic.map(|_| RESTIC));
    let tools = (TOOLS.into_iter().chain(optional)).map(|(program, package, oldest)| {
        let question = if program == RESTIC.0 {
            "version"
        } else {
            "--version"
        };
        let answer = Tool::new(program).arg(question).output();
        (
            program,
            package,
            oldest,
            answer.map(|output| String::from_utf8_lossy(&output.stdout).into_owned()),
        )
    });
    let (mut found, mut faults) = (Vec::new(), Vec::new());
    for (program, package, oldest, answer) in [kernel].into_iter().chain(tools) {
        match judge(program, package, oldest, answer) {
            Ok(version) => found.extend(version),
            Err(fault) => faults.push(fault),
        }
    }
    Check::ok("tools", list(found)).unless(faults)
}

/// The program with its version, where that matters.
fn judge(
    program: &str,
    package: &'static str,
    oldest: Version,
    answer: anyhow::Result<String>,
) -> Result<Option<String>, Check> {
    let answer = answer.map_err(|error| {
        Check::fail(
            "tools",
            format!("{error:#}"),
            SetupRemedy::InstallPackage(package),
        )
    })?;
    let needed = format!("{}.{}", oldest.0, oldest.1);
    match version(&answer) {
        _ if oldest == (0, 0) => Ok(None),
        Some(version @ (major, minor)) if version >= oldest => {
            Ok(Some(format!("{program} {major}.{minor}")))
        }
        Some((major, minor)) => Err(Check::fail(
            "tools",
            format!("{program} is version {major}.{minor}, and braid needs {needed}"),
            SetupRemedy::UpgradePackage(package),
        )),
        None => Err(Check::warn(
            "tools",
            format!("{program} does not say its version, and braid needs {needed}"),
            Remedy::Run(
                Command::stock_on(program, "--version"),
                "shows what it says",
            ),
        )),
    }
}

fn version(answer: &str) -> Option<Version> {
    answer.split_whitespace().find_map(|word| {
        let mut numbers = word
            .trim_start_matches('v')
            .split(['.', '-'])
            .map(str::parse);
        Some((numbers.next()?.ok()?, numbers.next()?.ok()?))
    })
}

#[cfg(test)]
mod tests {
    use super::super::Outcome;
    use super::*;

    #[test]
    fn versions_as_the_tools_print_them() {
        for (answer, expected) in [
            ("cryptsetup 2.7.5 flags: UDEV BLKID KEYRING", Some((2, 7))),
            ("btrfs-progs v6.14\n-EXPERIMENTAL -INJECT", Some((6, 14))),
            ("mkfs.btrfs, part of btrfs-progs v6.2", Some((6, 2))),
            (
                "smartctl 7.4 2023-08-01 r5530 [x86_64-linux-6.12.57]",
                Some((7, 4)),
            ),
            ("6.12.57+deb13-amd64", Some((6, 12))),
            ("", None),
        ] {
            assert_eq!(version(answer), expected, "{answer}");
        }
    }

    #[test]
    fn old_absent_and_silent_tools_are_faults() {
        let judged =
            |answer| judge("btrfs", "btrfs-progs", (6, 3), answer).map_err(|fault| fault.status);
        assert_eq!(judged(Ok("v6.14".into())), Ok(Some("btrfs 6.14".into())));
        assert_eq!(judged(Ok("v6.2".into())), Err(Outcome::Fail));
        assert_eq!(judged(Ok("usage".into())), Err(Outcome::Warn));
        assert_eq!(
            judged(Err(anyhow::anyhow!("not installed"))),
            Err(Outcome::Fail)
        );
    }
}

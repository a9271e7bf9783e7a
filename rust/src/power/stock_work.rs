//! Work of the stock `btrfs` program that a sleep cuts short, and that sysfs does not show.

use anyhow::Result;

use crate::system::process::table;

/// To freeze a process the kernel sends it a signal, at which these give up. A send then even
/// reports success.
const HARMED_BY_SLEEP: [&str; 3] = ["send", "receive", "filesystem defragment"];

/// The options before the subcommand that take the next word as their value.
const OPTIONS_WITH_A_VALUE: [&str; 3] = ["--format", "--log", "--param"];

/// The subcommand and the pid of one that is running, on any filesystem.
pub fn running() -> Result<Option<(&'static str, u32)>> {
    let mut programs = table::running("btrfs")?.into_iter();
    Ok(programs.find_map(|(pid, arguments)| Some((harmed_subcommand(&arguments)?, pid))))
}

fn harmed_subcommand(arguments: &[String]) -> Option<&'static str> {
    let mut rest = arguments;
    while let [option, after @ ..] = rest
        && option.starts_with('-')
    {
        rest = after.get(usize::from(OPTIONS_WITH_A_VALUE.contains(&option.as_str()))..)?;
    }
    // btrfs takes the start of a subcommand for the whole.
    let is_given = |subcommand: &&str| {
        let mut given = rest.iter();
        subcommand
            .split(' ')
            .all(|word| given.next().is_some_and(|start| word.starts_with(start)))
    };
    HARMED_BY_SLEEP.into_iter().find(is_given)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_subcommand_is_known_however_it_is_spelled() {
        for (line, expected) in [
            ("send -p a b", Some("send")),
            ("-q --log info rec /mnt", Some("receive")),
            (
                "--log=info fi defrag -r /mnt",
                Some("filesystem defragment"),
            ),
            ("filesystem df /mnt", None),
            ("filesystem", None),
            ("scrub start send", None),
            ("restore /dev/sda /mnt", None),
            ("--log", None),
        ] {
            let arguments = Vec::from_iter(line.split(' ').map(String::from));
            assert_eq!(harmed_subcommand(&arguments), expected, "{line}");
        }
    }
}

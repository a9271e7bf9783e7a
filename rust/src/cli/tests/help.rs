//! That the help, the man pages and the completions cover every public command, and no hidden one.

use std::collections::BTreeSet;

use clap::CommandFactory;

use crate::cli::args::{Cli, Command};
use crate::cli::failure::DEGRADED;
use crate::cli::parse::command_line;
use crate::generate::{completions, docs, guide, man};

fn said(line: &str) -> String {
    command_line(line.split(' ')).unwrap_err().to_string()
}

fn names(hidden: bool) -> Vec<String> {
    let cli = Cli::command();
    let commands = cli
        .get_subcommands()
        .filter(|it| it.is_hide_set() == hidden);
    let names = commands.flat_map(clap::Command::get_name_and_visible_aliases);
    names.map(String::from).collect()
}

fn words(text: &str) -> BTreeSet<&str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '-')
        .collect()
}

#[test]
fn every_public_command_is_in_one_group() {
    let mut grouped = Vec::from_iter(guide::topics().map(|topic| topic.command));
    let mut public = names(false);
    grouped.sort_unstable();
    public.sort_unstable();
    assert_eq!(grouped, public, "give each a Topic in generate/guide.rs");
}

#[test]
fn each_way_to_ask_for_help_shows_the_groups() {
    for line in ["braid", "braid -h", "braid --help", "braid help"] {
        let help = said(line);
        for group in guide::GROUPS {
            let (_, rest) = help.split_once(&format!("\n{}:\n", group.title)).unwrap();
            let rows = rest.lines().take_while(|row| !row.is_empty());
            let listed = rows.filter_map(|row| row.split_whitespace().next());
            assert!(
                listed.eq(group.topics.iter().map(|it| it.command)),
                "{help}"
            );
        }
        assert!(help.contains("--config") && !help.contains("Commands:"));
    }
    assert!(said("braid key --help").contains("change-passphrase"));
}

#[test]
fn a_typo_is_answered_with_public_commands_only() {
    let hidden = [
        names(true),
        vec!["seal-mountpoint".into(), "scrub-after-wake".into()],
    ]
    .concat();
    for name in &hidden {
        let answer = said(&format!("braid {name}x"));
        let suggested = words(&answer);
        assert!(
            !hidden.iter().any(|it| suggested.contains(it.as_str())),
            "{answer}"
        );
    }
    assert!(said("braid unlok").contains("'unlock'"));
    assert!(said("braid key lisst").contains("'list'"));
}

#[test]
fn another_tools_word_is_answered_with_braids_own() {
    for (typed, own) in [
        ("mount", "unlock"),
        ("--config c umount", "lock"),
        ("init", "add"),
        ("health", "doctor"),
        ("history", "log"),
        ("import", "discover"),
        ("fsck", "scrub"),
        ("df", "usage"),
    ] {
        assert!(said(&format!("braid {typed}")).contains(&format!("'{own}'")));
        assert!(names(false).contains(&own.into()));
    }
    assert!(!said("braid resilver").contains("'remove'"));
    assert!(!said("braid key open").contains("'unlock'"));
}

#[test]
fn a_typo_is_answered_with_public_flags_only() {
    assert!(!said("braid lock --systemd-sto").contains("--systemd-stop"));
    assert!(said("braid unlock --allow-degrade").contains("'--allow-degraded'"));
}

#[test]
fn completions_offer_nothing_hidden() {
    for file in completions::render(&Cli::command()).unwrap() {
        let text = file.text.replace("braid list-disk-names", "");
        let offered = words(&text);
        // The others are also words of the descriptions.
        for name in names(true).iter().filter(|name| name.contains('-')) {
            assert!(!offered.contains(name.as_str()), "{}: {name}", file.path);
        }
        for flag in ["systemd", "systemd-stop", "deadline-secs", "ask-password"] {
            let forms = [format!("--{flag}"), format!("-l {flag}")];
            assert!(
                !forms.iter().any(|it| text.contains(it)),
                "{}: {flag}",
                file.path
            );
        }
        assert!(text.contains("allow-degraded"));
    }
}

#[test]
fn every_example_parses() {
    let examples = guide::topics().flat_map(|topic| topic.examples);
    for (line, _) in examples.chain(guide::FIRST_STEPS) {
        command_line(line.split(' ')).unwrap_or_else(|error| panic!("{line}: {error}"));
    }
}

#[test]
fn every_man_page_has_each_section_and_refers_to_pages_that_exist() {
    let pages = man::render(Cli::command()).unwrap();
    for page in &pages {
        for (heading, first) in [
            ("\"EXIT STATUS\"", ".PP\nExits 0"),
            ("FILES", ".TP"),
            ("EXAMPLES", ".TP\n\\fBbraid"),
            ("\"SEE ALSO\"", "\\fB"),
        ] {
            let section = format!("\n.SH {heading}\n{first}");
            assert!(
                page.text.contains(&section),
                "{} lacks {heading}",
                page.path
            );
        }
    }
    for command in guide::topics().flat_map(|topic| topic.see_also) {
        let path = format!("braid-{command}.1");
        assert!(pages.iter().any(|page| page.path == path), "{path}");
    }
}

#[test]
fn the_line_of_a_degraded_refusal_is_the_documented_one() {
    assert_eq!(DEGRADED, "Refused: degraded");
    let pages = docs::render(Cli::command()).unwrap();
    assert!(pages[1].text.contains(&format!("grep -qx '{DEGRADED}'")));
    for command in ["unlock", "recover"] {
        assert!(said(&format!("braid {command} --help")).contains(DEGRADED));
    }
}

#[test]
fn the_original_spelling_of_seal_mount_point_works() {
    let cli = command_line(["braid", "seal-mountpoint"]).unwrap();
    assert!(matches!(cli.command, Command::SealMountPoint));
}

//! Every command that braid recommends is one that it accepts.

use std::path::Path;

use clap::Parser;
use clap::error::ErrorKind;
use strum::IntoEnumIterator;

use crate::cli::args::Cli;
use crate::model::{AbsentDisk, Command, Devid, DiskArgument, MountRemedy, Opener, Remedy};
use crate::report::examples::all;

/// Each variant, each way of naming a disk, each reason for a degraded mount, and what the example
/// reports advise.
fn remedies() -> Vec<Remedy> {
    let mut remedies = Remedy::one_of_each();
    for disk in [DiskArgument::MissingId(Devid(3)), DiskArgument::Unknown] {
        let commands = [
            Command::Replace,
            Command::Rejoin,
            Command::Remove,
            Command::UnlockKeeping,
        ];
        remedies.extend(commands.map(|command| Remedy::Run(command(disk.clone()), "does it")));
    }
    for opener in [Opener::Unlock, Opener::Recover] {
        remedies.extend(
            AbsentDisk::iter()
                .map(|absent| MountRemedy::MakeWholeOrGoDegraded { absent, opener }.into()),
        );
    }
    for (_, report) in all() {
        let verdict = report.verdict();
        remedies.extend(
            verdict
                .problems
                .into_iter()
                .map(|problem| problem.remedy)
                .chain(verdict.next),
        );
    }
    remedies
}

#[test]
fn every_command_of_every_remedy_parses() {
    let own = remedies()
        .into_iter()
        .flat_map(|remedy| remedy.commands())
        .filter(|command| !matches!(command, Command::Stock(_)));
    let own: Vec<_> = own.collect();
    assert!(own.len() > 100, "only {} commands were found", own.len());
    for command in own {
        Cli::try_parse_from(command.line().words())
            .unwrap_or_else(|error| panic!("{command}: {error}"));
    }
}

#[test]
fn the_sentence_and_the_command_agree() {
    for remedy in remedies() {
        let (sentence, commands) = (remedy.to_string(), remedy.commands());
        let quoted: Vec<_> = sentence
            .split('`')
            .skip(1)
            .step_by(2)
            .map(|command| format!("`{command}`"))
            .collect();
        assert_eq!(
            quoted,
            commands.iter().map(Command::to_string).collect::<Vec<_>>(),
            "{sentence}"
        );
        assert!(
            sentence.ends_with('.') && !sentence.starts_with(char::is_uppercase),
            "{sentence}"
        );
        assert!(
            remedy
                .command()
                .is_none_or(|command| commands.contains(&command)),
            "{sentence}"
        );
    }
}

#[test]
fn a_command_to_run_has_no_placeholder_and_takes_a_configuration() {
    for remedy in remedies() {
        let Some(arguments) = remedy.arguments(Some(Path::new("/srv/b.json"))) else {
            continue;
        };
        assert!(
            !arguments
                .iter()
                .any(|word| ["NAME", "DISK", "DIR", "NAME=DISK"].contains(&word.as_str())),
            "{remedy}"
        );
        if arguments[0] == "braid" {
            assert_eq!(
                Cli::try_parse_from(&arguments).unwrap().config.unwrap(),
                Path::new("/srv/b.json")
            );
        }
    }
}

/// Warnings, help texts and comments name commands too. They may leave arguments out.
#[test]
fn every_other_command_that_the_source_quotes_exists() {
    let (mut pending, mut quoted) = (vec![Path::new(env!("CARGO_MANIFEST_DIR")).join("src")], 0);
    while let Some(path) = pending.pop() {
        if path.is_dir() {
            pending.extend(
                path.read_dir()
                    .unwrap()
                    .map(|entry| entry.unwrap().path())
                    .filter(|path| !path.ends_with("tests")),
            );
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            for rest in std::fs::read_to_string(&path)
                .unwrap()
                .split("`braid ")
                .skip(1)
            {
                let command = rest.split('`').next().unwrap();
                let words = command
                    .split_whitespace()
                    .filter(|word| !["//", "///", "//!", "\\"].contains(word));
                let error = Cli::try_parse_from(std::iter::once("braid").chain(words))
                    .err()
                    .map(|error| error.kind());
                let is_only_short = |kind| {
                    matches!(
                        kind,
                        ErrorKind::MissingRequiredArgument
                            | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand
                    )
                };
                assert!(
                    error.is_none_or(is_only_short),
                    "{}: braid {command}",
                    path.display()
                );
                quoted += 1;
            }
        }
    }
    assert!(quoted > 20, "only {quoted} commands were found");
}

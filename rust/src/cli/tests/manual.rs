//! Every command that the README and the manual quote is one that braid accepts.

use std::path::{Path, PathBuf};

use clap::Parser;
use clap::error::ErrorKind;

use crate::cli::args::Cli;

/// A value for each placeholder whose own name the parser would refuse.
const PLACEHOLDERS: &[(&str, &str)] = &[
    ("N", "2"),
    ("NAME=DISK", "name=/dev/disk"),
    ("NAME=DISK...", "name=/dev/disk"),
    ("KIND", "recovery"),
    ("SNAPSHOT", "2026-03-01_14-00-00Z"),
    ("SNAPSHOT…", "2026-03-01_14-00-00Z"),
    ("TIME", "yesterday"),
    ("URL", "http://server"),
    ("…", "--help"),
];

#[derive(Debug, PartialEq)]
struct Quote {
    words: Vec<String>,
    /// A command in a block is to be typed as it stands. One in the text may leave arguments out.
    is_in_block: bool,
}

impl Quote {
    fn error(&self) -> Option<clap::Error> {
        let words = self.words.iter().map(|word| {
            let filled = PLACEHOLDERS.iter().find(|(name, _)| name == word);
            filled.map_or(word.as_str(), |(_, value)| value)
        });
        let error = Cli::try_parse_from(words).err()?;
        let is_only_short = match error.kind() {
            ErrorKind::DisplayHelp | ErrorKind::DisplayVersion => return None,
            ErrorKind::MissingRequiredArgument
            | ErrorKind::MissingSubcommand
            | ErrorKind::DisplayHelpOnMissingArgumentOrSubcommand => true,
            ErrorKind::InvalidValue => error.to_string().contains("a value is required"),
            _ => false,
        };
        (self.is_in_block || !is_only_short).then_some(error)
    }
}

/// The words of a line of shell, up to its comment. The brackets of a synopsis are dropped.
fn words(line: &str) -> Vec<String> {
    let (mut words, mut is_quoted) = (vec![String::new()], false);
    for character in line.chars() {
        let word = words.last_mut().unwrap();
        match character {
            '"' => is_quoted = !is_quoted,
            _ if is_quoted => word.push(character),
            '#' if word.is_empty() => break,
            '[' | ']' => {}
            _ if character.is_whitespace() => words.push(String::new()),
            _ => word.push(character),
        }
    }
    words.retain(|word| !word.is_empty());
    words
}

/// Each call of braid in a line of shell.
fn calls(line: &str, is_in_block: bool) -> Vec<Quote> {
    let is_operator = |word: &String| {
        ["|", "\\|", "||", "&&", ";"].contains(&word.as_str()) || word.starts_with(['<', '>'])
    };
    let words = words(line);
    let calls = words.split(is_operator).filter_map(|command| {
        let start = command.iter().position(|word| word == "braid")?;
        let is_run = start == 0 || command[start - 1] == "sudo" || command[0] == "ssh";
        is_run.then(|| command[start..].to_vec())
    });
    calls.map(|words| Quote { words, is_in_block }).collect()
}

fn inline_code(text: &str) -> impl Iterator<Item = &str> {
    text.split('`').skip(1).step_by(2)
}

fn quotes(page: &str) -> Vec<Quote> {
    let mut found = Vec::new();
    for (index, part) in page.split("```").enumerate() {
        // Output that a block shows quotes commands too.
        found.extend(inline_code(part).flat_map(|code| calls(code, false)));
        if index % 2 == 0 {
            found.extend(rows_of_subcommands(part));
            continue;
        }
        let mut lines = part.lines().map(str::trim);
        let prompt = match lines.next() {
            Some("sh") => "",
            Some("console") => "$ ",
            _ => continue,
        };
        let typed = lines.filter_map(|line| line.strip_prefix(prompt));
        found.extend(typed.flat_map(|line| calls(line, true)));
    }
    found
}

/// A table that is headed "`braid snapshot` | does" has the rest of a command in each row.
fn rows_of_subcommands(text: &str) -> Vec<Quote> {
    let (mut found, mut start) = (Vec::new(), None);
    for line in text.lines() {
        let cells: Vec<_> = line.split('|').map(str::trim).collect();
        match (cells.as_slice(), start) {
            (["", head, "does", ""], _) if head.starts_with("`braid ") => {
                start = inline_code(head).next();
            }
            (["", first, ..], Some(start)) if cells.len() > 2 => {
                let rows = inline_code(first).map(|rest| format!("{start} {rest}"));
                found.extend(rows.flat_map(|command| calls(&command, false)));
            }
            _ => start = None,
        }
    }
    found
}

fn pages() -> Vec<PathBuf> {
    let repository = Path::new(env!("CARGO_MANIFEST_DIR")).join("..");
    let entries = repository.join("docs/src").read_dir().unwrap();
    entries
        .map(|entry| entry.unwrap().path())
        .filter(|path| path.extension().is_some_and(|extension| extension == "md"))
        .chain([repository.join("README.md")])
        .collect()
}

#[test]
fn every_command_of_the_manual_parses() {
    let (mut count, mut refused) = (0, Vec::new());
    for page in pages() {
        for quote in quotes(&std::fs::read_to_string(&page).unwrap()) {
            count += 1;
            if let Some(error) = quote.error() {
                let (page, command) = (page.file_name().unwrap().display(), quote.words.join(" "));
                let error = error.to_string();
                let reason = error.lines().next().unwrap_or_default();
                refused.push(format!("{page}: {command}: {reason}"));
            }
        }
    }
    assert!(refused.is_empty(), "{}", refused.join("\n"));
    assert!(count > 300, "only {count} commands were found");
}

#[test]
fn a_mistake_is_noticed_wherever_it_stands() {
    for (page, mistakes) in [
        ("Run `sudo braid\nstatus --jsn`.", 1),
        ("`pass nas \\| ssh root@nas braid unlok`", 1),
        ("```sh\nsudo braid replace --old a   # short\n```", 1),
        ("`braid replace --old`, `braid key`, `braid`", 0),
        ("```console\n$ braid stats\nbraid said `braid akc`\n```", 2),
        ("| `braid snapshot` | does |\n| `list`, `lst` | x |", 1),
        ("```sh\nbraid status --json | jq . # braid x\n```", 0),
    ] {
        let found = quotes(page).iter().filter_map(Quote::error).count();
        assert_eq!(found, mistakes, "{page}");
    }
}

//! Reading the command line. Help and errors are worded only once parsing has ended in one, so a
//! command that runs pays nothing for them.

use std::ffi::OsString;
use std::path::PathBuf;

use clap::error::{ContextKind, ContextValue};
use clap::{Command, CommandFactory, Error, Parser};

use super::args::{self, Cli};
use crate::generate::guide;
use crate::model::text::nearest;

pub fn command_line(words: impl IntoIterator<Item = impl Into<OsString>>) -> Result<Cli, Error> {
    let words: Vec<OsString> = words.into_iter().map(Into::into).collect();
    if let Ok(frequent) = Frequent::try_parse_from(&words) {
        return Ok(frequent.into());
    }
    Cli::try_parse_from(&words).map_err(|plain| {
        let mut cli = with_groups(Cli::command());
        let mut error = cli.try_get_matches_from_mut(&words).err().unwrap_or(plain);
        drop_unlikely_commands(&mut error, &cli);
        suggest_own_word(&mut error, &cli, &words);
        drop_hidden_flag(&mut error, &mut cli);
        error
    })
}

/// The commands that timers and scripts run all day. Listing the hundred others would take a
/// quarter of their time.
#[derive(Parser)]
struct Frequent {
    #[arg(long, global = true)]
    config: Option<PathBuf>,
    #[command(subcommand)]
    command: FrequentCommand,
}

#[derive(clap::Subcommand)]
#[command(defer = true)]
enum FrequentCommand {
    Idle,
    Monitor(super::alert::MonitorArgs),
    Status(super::status::Args),
    Metrics(super::metrics::Args),
}

impl From<Frequent> for Cli {
    fn from(Frequent { config, command }: Frequent) -> Self {
        let command = match command {
            FrequentCommand::Idle => args::Command::Idle,
            FrequentCommand::Monitor(it) => args::Command::Monitor(it),
            FrequentCommand::Status(it) => args::Command::Status(it),
            FrequentCommand::Metrics(it) => args::Command::Metrics(it),
        };
        Self { config, command }
    }
}

/// clap has one heading for all commands.
fn with_groups(cli: Command) -> Command {
    let (heading, literal) = (
        cli.get_styles().get_header(),
        cli.get_styles().get_literal(),
    );
    let names = guide::topics().map(|topic| topic.command);
    let width = names.map(str::len).max().unwrap_or(0);
    let mut groups = String::new();
    for group in guide::GROUPS {
        groups += &format!("{heading}{}:{heading:#}\n", group.title);
        for command in group.commands(&cli) {
            let name = command.get_name();
            let about = command.get_about().cloned().unwrap_or_default();
            groups += &format!("  {literal}{name:width$}{literal:#}  {about}\n");
        }
        groups += "\n";
    }
    let template = format!(
        "{{about-with-newline}}\n{{usage-heading}} {{usage}}\n\n{groups}\
         {heading}Options:{heading:#}\n{{options}}\n\n\
         Each command has its own --help, and `man braid-COMMAND` adds examples.{{after-help}}"
    );
    cli.help_template(template)
}

/// Those that are hidden, and those that merely share some letters: `remove` is no tip for `resilver`.
fn drop_unlikely_commands(error: &mut Error, cli: &Command) {
    const SUGGESTED: ContextKind = ContextKind::SuggestedSubcommand;
    let Some(ContextValue::Strings(mut names)) = error.get(SUGGESTED).cloned() else {
        return;
    };
    let typed = error
        .get(ContextKind::InvalidSubcommand)
        .map(ToString::to_string)
        .unwrap_or_default();
    names.retain(|name| {
        let is_near = name.contains(&typed) || nearest(&typed, [name.as_str()]).is_some();
        is_near && !cli.find_subcommand(name).is_some_and(Command::is_hide_set)
    });
    if names.is_empty() {
        error.remove(SUGGESTED);
    } else {
        error.insert(SUGGESTED, ContextValue::Strings(names));
    }
}

/// For a command that is no typo, but what other tools call the job.
fn suggest_own_word(error: &mut Error, cli: &Command, words: &[OsString]) {
    let Some(ContextValue::String(typed)) = error.get(ContextKind::InvalidSubcommand) else {
        return;
    };
    let own = match typed.as_str() {
        "mount" | "open" => "unlock",
        "umount" | "unmount" | "close" | "stop" => "lock",
        "create" | "init" => "add",
        "import" => "discover",
        "list" | "info" | "alerts" => "status",
        "health" | "check" => "doctor",
        "fsck" | "repair" => "scrub",
        "rollback" => "restore",
        "df" | "du" => "usage",
        "passwd" => "key",
        "history" => "log",
        _ => return,
    };
    let mut earlier = words
        .iter()
        .skip(1)
        .take_while(|word| *word != typed.as_str());
    if earlier.all(|word| cli.find_subcommand(word).is_none()) {
        error.insert(
            ContextKind::SuggestedSubcommand,
            ContextValue::Strings(vec![own.into()]),
        );
    }
}

fn drop_hidden_flag(error: &mut Error, cli: &mut Command) {
    let Some(ContextValue::String(flag)) = error.get(ContextKind::SuggestedArg) else {
        return;
    };
    cli.build();
    let is_hidden = (cli.get_subcommands().flat_map(Command::get_arguments))
        .any(|arg| arg.is_hide_set() && arg.get_long() == flag.strip_prefix("--"));
    if is_hidden {
        error.remove(ContextKind::SuggestedArg);
        // It has the suggestion filled in.
        error.remove(ContextKind::Usage);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_frequent_command_means_what_it_does_among_all() {
        for line in [
            "braid idle",
            "braid --config c monitor --systemd",
            "braid status --json --smart --config=c",
            "braid metrics --out m",
        ] {
            let frequent = Cli::from(Frequent::try_parse_from(line.split(' ')).unwrap());
            let among_all = Cli::try_parse_from(line.split(' ')).unwrap();
            assert_eq!(format!("{frequent:?}"), format!("{among_all:?}"));
        }
    }
}

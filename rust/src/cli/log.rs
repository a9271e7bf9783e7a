//! `braid log`, and the entry of a command that has made none of its own.

use anyhow::{Result, anyhow};
use jiff::tz::TimeZone;

use super::setup::{Setup, SetupError};
use crate::execute;
use crate::model::log::{Event, Kind, Outcome};
use crate::model::snapshots::parse_time;
use crate::model::text::shell_word;
use crate::report;
use crate::state::log::{self, MOST_ENTRIES};
use crate::system::systemd::journald;
use crate::system::{host, output};

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Print one JSON object instead
    #[arg(long)]
    json: bool,
    /// Only entries of this type; may be given more than once
    #[arg(long = "type", value_enum, value_name = "TYPE")]
    kinds: Vec<Kind>,
    /// Only from this time on: yesterday, "3 days ago", 2026-03-01 or "2026-03-01 14:00"
    #[arg(long, value_name = "TIME")]
    since: Option<String>,
    /// Only the newest N entries
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=MOST_ENTRIES as i64))]
    last: Option<u16>,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    let start_of = |text| parse_time(text, host::now(), &TimeZone::system());
    let since = (args.since.as_deref().map(start_of).transpose())
        .map_err(|fault| SetupError(anyhow!(fault)))?
        .map(|[first, _]| first);
    setup.require_root()?;
    let most = args.last.map_or(MOST_ENTRIES, usize::from);
    let entries = log::read(&args.kinds, since, most)?;
    if args.last.is_none() && entries.len() == MOST_ENTRIES {
        note!("These are the newest {MOST_ENTRIES} entries. --type reaches further back.");
    }
    if journald::is_volatile() {
        warning!("the system's journal is kept in memory, so a reboot ends this history.");
    }
    if args.json {
        output::json(&report::log::json(&entries))?;
    } else if entries.is_empty() {
        note!("The system's journal has no such entry.");
    } else {
        output::verbatim(report::log::text(&entries));
    }
    Ok(())
}

/// For a command that sets out to change the pool. No argument is a secret.
pub fn record_command<T>(ended: &Result<T>) {
    if log::is_accounted_for() || !execute::has_changed_anything() {
        return;
    }
    let words = std::env::args_os().skip(1);
    let words = Vec::from_iter(words.map(|word| shell_word(&word.to_string_lossy())));
    let command = format!("braid {}", words.join(" "));
    log::record(match ended {
        Ok(_) => Event::new(Kind::Command, Outcome::Done, command),
        Err(error) => Event::new(
            Kind::Command,
            Outcome::Failed,
            format!("{command}: {error:#}"),
        ),
    });
}

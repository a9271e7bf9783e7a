//! `braid status`.

use anyhow::Result;

use super::setup::Setup;
use crate::alert;
use crate::report::{Look, Report, json, text};
use crate::system::output;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Print one JSON object instead
    #[arg(long)]
    json: bool,
    /// Also ask each disk that is awake for its health, temperature and age
    #[arg(long)]
    smart: bool,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    let config = setup.as_root()?;
    let report = Report::gather(&config, Look::HeadersWhenLocked).inspect_err(|_| {
        // The probe failed, but the stored alerts can still show why the beeper sounds.
        alert::stored()
            .iter()
            .for_each(|alert| note!("ALERT: {}.", alert.cause));
    })?;
    let report = if args.smart {
        report.with_smart()
    } else {
        report
    };
    if args.json {
        output::json(&json::render(
            &report.with_ports(),
            setup.unusual_config_file()?.as_deref(),
        ))?;
    } else {
        output::verbatim(text::render(&report.with_schedule(&config)));
    }
    Ok(())
}

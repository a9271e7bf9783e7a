//! `braid status`.

use anyhow::Result;

use super::questions::Question;
use super::reader::{NoAnswer, ask};
use super::setup::Setup;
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

pub fn run(setup: Setup<'_>, &Args { json, smart }: &Args) -> Result<()> {
    let answer = ask(setup, Question::Status { json, smart }).inspect_err(|error| {
        if error.is::<NoAnswer>() {
            return;
        }
        // The probe failed, but the stored alerts can still show why the beeper sounds.
        let alerts = ask(setup, Question::Alerts).unwrap_or_default();
        alerts.text.lines().for_each(|alert| note!("{alert}"));
    })?;
    output::verbatim(answer.text);
    Ok(())
}

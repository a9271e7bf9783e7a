//! `braid metrics`.

use std::path::PathBuf;

use anyhow::Result;

use super::questions::Question;
use super::reader::ask;
use super::setup::Setup;
use crate::generate;
use crate::report::metrics;

#[derive(Debug, clap::Args)]
pub struct Args {
    /// Replace this file in one step instead, as node_exporter's textfile collector needs
    #[arg(long, value_name = "PATH")]
    out: Option<PathBuf>,
    /// Also ask each disk that is awake for its health, temperature and age
    #[arg(long)]
    smart: bool,
}

pub fn run(setup: Setup<'_>, args: &Args) -> Result<()> {
    let answer = ask(setup, Question::Metrics { smart: args.smart });
    // Figures from an earlier run must not stay in the file as if they were today's.
    let page = (answer.as_ref()).map_or_else(|_| metrics::render_failure(), |it| it.text.clone());
    match &args.out {
        Some(path) => generate::write(path, &page)?,
        None => out!("{}", page.trim_end()),
    }
    answer.map(drop)
}

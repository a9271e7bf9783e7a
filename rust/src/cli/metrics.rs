//! `braid metrics`.

use std::path::PathBuf;

use anyhow::Result;

use super::setup::Setup;
use crate::generate;
use crate::report::{Look, Report, metrics};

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
    setup.require_root()?;
    let report = setup
        .config()
        .and_then(|config| Ok(Report::gather(&config, Look::Quiet)?.with_schedule(&config)));
    let report = report.map(|report| {
        if args.smart {
            report.with_smart()
        } else {
            report
        }
    });
    // Figures from an earlier run must not stay in the file as if they were today's.
    let page = report
        .as_ref()
        .map_or_else(|_| metrics::render_failure(), metrics::render);
    match &args.out {
        Some(path) => generate::write(path, &page)?,
        None => out!("{}", page.trim_end()),
    }
    report.map(drop)
}

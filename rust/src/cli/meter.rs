//! Progress on the screen: a bar on a terminal, plain lines anywhere else.

use std::io::{IsTerminal, stderr};
use std::time::{Duration, Instant};

use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};

use crate::model::Progress;

const LONGEST_SILENCE: Duration = Duration::from_secs(60);

#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, clap::ValueEnum)]
pub enum When {
    /// A bar on a terminal; elsewhere a line for each tenth, and at least one a minute
    #[default]
    Auto,
    /// A bar on a terminal; elsewhere a line each second
    Always,
    /// Only the names of the steps
    Never,
}

pub fn new(when: When) -> Box<dyn FnMut(&Progress)> {
    if when == When::Never {
        return Box::new(|_| ());
    }
    let bar = ProgressBar::new(100).with_finish(ProgressFinish::AndClear);
    if let Ok(style) = ProgressStyle::with_template("  [{wide_bar}] {pos:>3}% {msg}")
        && stderr().is_terminal()
        && !bar.is_hidden()
    {
        bar.set_style(style.progress_chars("=> "));
        return Box::new(move |progress| {
            bar.set_message(progress.figures());
            bar.set_position(progress.percent());
        });
    }
    let (mut tenth, mut printed) = (0, Instant::now());
    Box::new(move |progress| {
        if when == When::Always
            || progress.percent() / 10 > tenth
            || printed.elapsed() >= LONGEST_SILENCE
        {
            (tenth, printed) = (progress.percent() / 10, Instant::now());
            note!("  {}%, {}", progress.percent(), progress.figures());
        }
    })
}

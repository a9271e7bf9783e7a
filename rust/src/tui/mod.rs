//! The live dashboard. It shows what its [`Source`] gives it, and looks at nothing itself.

mod chrome;
mod clock;
mod demo;
mod help;
mod history;
mod keys;
mod lines;
mod screen;
mod source;
mod sparkline;
mod table;
mod tabs;
#[cfg(test)]
mod tests;
mod view;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use jiff::Timestamp;
use jiff::tz::TimeZone;
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event};
use signal_hook::consts::{SIGINT, SIGTERM};

pub use demo::Demo;
pub use source::Source;

use keys::Request;
use screen::Screen;
use source::Watch;

const TICK: Duration = Duration::from_millis(250);

pub fn run(source: impl Source) -> Result<()> {
    // Started from a directory in the pool, it would keep the mount busy.
    std::env::set_current_dir("/").context("cannot leave the current directory")?;
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&stop)).context("cannot handle signals")?;
    }
    let outcome = ratatui::try_init()
        .map_err(Into::into)
        .and_then(|mut terminal| show(&mut terminal, source, &stop));
    let restored = ratatui::try_restore();
    outcome
        .and(restored.map_err(Into::into))
        .context("cannot use the terminal")
}

fn show(terminal: &mut DefaultTerminal, source: impl Source, stop: &AtomicBool) -> Result<()> {
    let mut screen = Screen::new(&source, TimeZone::system());
    screen.has_color = std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let (watch, mut answered) = (Watch::start(source)?, Instant::now());
    while !stop.load(Ordering::Relaxed) {
        for update in watch.updates.try_iter() {
            if !update.with_smart {
                answered = Instant::now();
            }
            screen.take(update);
        }
        screen.note_time(answered.elapsed(), Timestamp::now());
        terminal.draw(|frame| view::draw(frame, &mut screen))?;
        let Some(Event::Key(key)) = event::poll(TICK)?.then(event::read).transpose()? else {
            continue;
        };
        match keys::press(&mut screen.place, key) {
            Some(Request::Quit) => break,
            Some(Request::Refresh) => watch.refresh(),
            None => {}
        }
    }
    Ok(())
}

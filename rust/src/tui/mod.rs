//! The live dashboard. Probes run on threads of their own, so that a disk that hangs never holds up
//! a key.

mod screen;
#[cfg(test)]
mod tests;
mod view;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Sender, SyncSender};
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use ratatui::DefaultTerminal;
use ratatui::crossterm::event::{self, Event, KeyCode, KeyModifiers};
use signal_hook::consts::{SIGINT, SIGTERM};

use crate::config::Config;
use crate::report::{Look, Report};
use screen::{Screen, Update};

const PROBE_EVERY: Duration = Duration::from_secs(2);
/// On some disks a SMART query restarts the spin-down timer.
const SMART_EVERY: Duration = Duration::from_secs(300);
const TICK: Duration = Duration::from_millis(250);

pub fn run(config: Config) -> Result<()> {
    // Started from a directory in the pool, it would keep the mount busy.
    std::env::set_current_dir("/").context("cannot leave the current directory")?;
    let stop = Arc::new(AtomicBool::new(false));
    for signal in [SIGINT, SIGTERM] {
        signal_hook::flag::register(signal, Arc::clone(&stop)).context("cannot handle signals")?;
    }
    let outcome = ratatui::try_init()
        .map_err(Into::into)
        .and_then(|mut terminal| show(&mut terminal, config, &stop));
    let restored = ratatui::try_restore();
    outcome
        .and(restored.map_err(Into::into))
        .context("cannot use the terminal")
}

fn show(terminal: &mut DefaultTerminal, config: Config, stop: &AtomicBool) -> Result<()> {
    let (sender, updates) = mpsc::channel();
    let gather =
        move || Report::gather(&config, Look::Quiet).map(|report| report.with_schedule(&config));
    let read_smart = {
        let gather = gather.clone();
        move || {
            Update::Smart(
                gather()
                    .map(|report| report.with_smart().evidence.disks)
                    .unwrap_or_default(),
            )
        }
    };
    let probes = [
        repeat(PROBE_EVERY, sender.clone(), move || {
            Update::Report(gather().map(Box::new))
        })?,
        repeat(SMART_EVERY, sender, read_smart)?,
    ];
    let (mut screen, mut answered) = (Screen::default(), Instant::now());
    while !stop.load(Ordering::Relaxed) {
        for update in updates.try_iter() {
            if matches!(update, Update::Report(_)) {
                answered = Instant::now();
            }
            screen.take(update);
        }
        screen.silence = answered.elapsed();
        terminal.draw(|frame| view::draw(frame, &mut screen))?;
        let Some(Event::Key(key)) = event::poll(TICK)?.then(event::read).transpose()? else {
            continue;
        };
        match key.code {
            KeyCode::Char('c') if key.modifiers.contains(KeyModifiers::CONTROL) => break,
            KeyCode::Char('q') | KeyCode::Esc => break,
            // If the channel is full, a refresh is already waiting.
            KeyCode::Char('r') => probes
                .iter()
                .for_each(|probe| probe.try_send(()).unwrap_or_default()),
            KeyCode::Down | KeyCode::Char('j') => {
                screen.first_disk = screen.first_disk.saturating_add(1)
            }
            KeyCode::Up | KeyCode::Char('k') => {
                screen.first_disk = screen.first_disk.saturating_sub(1)
            }
            _ => {}
        }
    }
    Ok(())
}

/// Sends what `probe` finds now, after each `period`, and whenever the returned channel asks for
/// it.
fn repeat(
    period: Duration,
    to: Sender<Update>,
    probe: impl Fn() -> Update + Send + 'static,
) -> Result<SyncSender<()>> {
    let (ask, asked) = mpsc::sync_channel(1);
    std::thread::Builder::new().spawn(move || {
        while to.send(probe()).is_ok() {
            let _ = asked.recv_timeout(period);
        }
    })?;
    Ok(ask)
}

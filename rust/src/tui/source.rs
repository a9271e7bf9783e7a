//! Where the dashboard gets its facts, and how often.

use std::sync::Arc;
use std::sync::mpsc::{self, Receiver, Sender, SyncSender};
use std::time::Duration;

use anyhow::Result;

use crate::report::dashboard::Dashboard;

const LOOK_EVERY: Duration = Duration::from_secs(2);
/// On some disks a SMART query restarts the spin-down timer.
const SMART_EVERY: Duration = Duration::from_secs(300);

/// All that the dashboard knows of the machine comes through this.
pub trait Source: Send + Sync + 'static {
    /// It may block for ever. Two threads call it, one of them `with_smart`. A look without still
    /// holds the latest SMART answers.
    fn look(&self, with_smart: bool) -> Result<Dashboard>;

    /// Looks from before the start, oldest first, with which the sparklines begin.
    fn past(&self) -> Vec<Dashboard> {
        Vec::new()
    }

    fn is_demo(&self) -> bool {
        false
    }
}

pub struct Update {
    pub with_smart: bool,
    pub found: Result<Dashboard>,
}

/// The threads that look again and again, so that a disk that hangs never holds up a key.
pub struct Watch {
    pub updates: Receiver<Update>,
    askers: [SyncSender<()>; 2],
}

impl Watch {
    pub fn start(source: impl Source) -> Result<Self> {
        let (source, (sender, updates)) = (Arc::new(source), mpsc::channel());
        let askers = [
            repeat(Arc::clone(&source), false, LOOK_EVERY, sender.clone())?,
            repeat(source, true, SMART_EVERY, sender)?,
        ];
        Ok(Self { updates, askers })
    }

    pub fn refresh(&self) {
        for asker in &self.askers {
            // If the channel is full, a refresh is already waiting.
            let _ = asker.try_send(());
        }
    }
}

/// Sends a look now, after each `period`, and whenever the returned channel asks for one.
fn repeat(
    source: Arc<impl Source>,
    with_smart: bool,
    period: Duration,
    to: Sender<Update>,
) -> Result<SyncSender<()>> {
    let (ask, asked) = mpsc::sync_channel(1);
    let look = move || Update {
        with_smart,
        found: source.look(with_smart),
    };
    std::thread::Builder::new().spawn(move || {
        while to.send(look()).is_ok() {
            let _ = asked.recv_timeout(period);
        }
    })?;
    Ok(ask)
}

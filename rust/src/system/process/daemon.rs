//! A tool that runs beside braid until either of them ends.

use std::os::unix::process::CommandExt;
use std::process::{Output, Stdio};
use std::thread::{self, JoinHandle};

use anyhow::Result;
use nix::sys::prctl;
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::tool::Tool;
use crate::model::text::excerpt;

pub struct Daemon {
    group: Pid,
    waiter: JoinHandle<Result<Output>>,
}

impl Daemon {
    /// It gets SIGTERM when the calling thread ends. What it prints is kept in memory.
    pub fn start(tool: Tool) -> Result<Self> {
        let mut command = tool.command();
        // SAFETY: prctl is async-signal-safe.
        unsafe { command.pre_exec(|| Ok(prctl::set_pdeathsig(Signal::SIGTERM)?)) };
        let child = tool.spawn(command.stdin(Stdio::null()))?;
        Ok(Self {
            group: Pid::from_raw(child.id().try_into()?),
            waiter: thread::Builder::new().spawn(move || tool.wait(child, &[]))?,
        })
    }

    pub fn has_ended(&self) -> bool {
        self.waiter.is_finished()
    }

    /// For one that has ended: its exit status, and its last words.
    pub fn how_it_ended(self) -> String {
        match self.waiter.join() {
            Ok(Ok(output)) => {
                let stderr = String::from_utf8_lossy(&output.stderr);
                let words = Vec::from_iter(stderr.split_whitespace()).join(" ");
                let colon = if words.is_empty() { "" } else { ": " };
                format!("({}){colon}{}", output.status, excerpt(&words, 300))
            }
            Ok(Err(error)) => format!("({error:#})"),
            Err(_) => "(its reader stopped)".into(),
        }
    }

    /// Leaves it no time to tidy up. Nothing waits for it, since it may hang on a disk.
    pub fn kill(self) {
        if !self.has_ended() {
            let _ = killpg(self.group, Signal::SIGKILL);
        }
    }
}

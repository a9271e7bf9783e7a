//! One run of restic. The repository's address and its password reach it in files that exist only in
//! memory.

use std::fs::File;
use std::io::{BufRead, BufReader, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Command, Stdio};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{self, Receiver, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, ensure};
use nix::errno::Errno;
use nix::libc;
use nix::sys::prctl;
use nix::sys::signal::{Signal, kill, killpg};
use nix::unistd::{Pid, setsid};
use rustix::fs::{MemfdFlags, memfd_create};
use zeroize::Zeroizing;

use super::tool::Tool;
use crate::model::CommandLine;
use crate::model::backups::complaints::Complaints;
use crate::model::backups::environment::{RESERVED, Variables};
use crate::model::text::bytes;

/// What restic keeps there is encrypted.
const CACHE: &str = "/var/cache/braid/restic";
/// Without a terminal ssh can ask nothing, and without these it waits for ever for a server that has gone.
const SSH: &str = "sftp.args=-oBatchMode=yes -oConnectTimeout=20 -oServerAliveInterval=30 -oServerAliveCountMax=6";
/// For restic to take its lock off the repository, once it is told to stop.
const TIME_TO_STOP: Duration = Duration::from_secs(15);
/// A longer line on its standard error is read as several.
const MOST_COMPLAINT_BYTES: u64 = 64 << 10;
const MOST_LINE_BYTES: u64 = 16 << 20;
/// Its list of 100,000 backups fits.
const MOST_TEXT_BYTES: u64 = 256 << 20;

/// It has no `Debug`, so that it cannot reach a log.
pub struct Restic {
    pub repository: Zeroizing<Vec<u8>>,
    pub password: Zeroizing<Vec<u8>>,
    pub environment: Variables,
    pub uses_cache: bool,
}

pub struct Ended<T> {
    pub code: Option<i32>,
    pub complaints: Complaints,
    /// What was made of its standard output.
    pub read: Result<T>,
}

impl Restic {
    /// `watch` is asked several times a second. Its error stops restic, and is the result.
    pub fn run<T>(
        &self,
        line: &CommandLine,
        input: &[u8],
        watch: &(dyn Fn() -> Result<()> + Sync),
        read: impl FnOnce(&mut dyn BufRead) -> Result<T>,
    ) -> Result<Ended<T>> {
        let (mut command, _secrets) = self.command(line)?;
        command
            .args(["--option", SSH])
            .env("LC_ALL", "C")
            .env("RESTIC_PROGRESS_FPS", "1");
        command
            .stdin(in_memory(input)?)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        // A session of its own, or restic would take the terminal for ssh and never give it back.
        // SAFETY: setsid is async-signal-safe.
        unsafe { command.pre_exec(|| Ok(setsid().map(drop)?)) };
        let mut child = Tool::from(line.clone()).spawn(&mut command)?;
        let pid = Pid::from_raw(child.id().try_into()?);
        let (stdout, stderr) =
            (child.stdout.take().zip(child.stderr.take())).context("restic has no pipes")?;
        let (cannot_open, (is_running, ended)) = (&AtomicBool::new(false), mpsc::channel());
        let (read, complaints, stopped) = thread::scope(|scope| {
            let listener = scope.spawn(|| listen(stderr, cannot_open));
            let watcher = scope.spawn(move || stop_when_needed(pid, &ended, watch, cannot_open));
            let mut stdout = BufReader::new(stdout);
            let read = read(&mut stdout);
            let _ = std::io::copy(&mut stdout, &mut std::io::sink());
            drop(is_running);
            (read, listener.join(), watcher.join())
        });
        let status = child.wait().context("cannot wait for restic")?;
        let lost = |_| anyhow!("lost track of restic");
        stopped.map_err(lost)??;
        Ok(Ended {
            code: status.code(),
            complaints: complaints.map_err(lost)?,
            read,
        })
    }

    /// With this terminal, for a person who talks to restic. Returns its exit code.
    pub fn run_attached(
        &self,
        line: &CommandLine,
        watch: impl Fn() -> Result<()>,
    ) -> Result<Option<i32>> {
        let (mut command, _secrets) = self.command(line)?;
        let mut child = Tool::from(line.clone()).spawn(&mut command)?;
        while child.try_wait()?.is_none() && watch().is_ok() {
            thread::sleep(Duration::from_millis(100));
        }
        if child.try_wait()?.is_none() {
            kill(Pid::from_raw(child.id().try_into()?), Signal::SIGINT)?;
        }
        Ok(child.wait()?.code())
    }

    /// The files have to stay open until it has started.
    fn command(&self, line: &CommandLine) -> Result<(Command, [File; 2])> {
        let files = [in_memory(&self.repository)?, in_memory(&self.password)?];
        let numbers = files.each_ref().map(AsRawFd::as_raw_fd);
        let mut command = Command::new(&line.program);
        RESERVED
            .iter()
            .for_each(|name| _ = command.env_remove(name));
        // Each snapshot has a device number of its own, for which restic would store every directory anew.
        command
            .env("RESTIC_FEATURES", "device-id-for-hardlinks")
            .env("RESTIC_CACHE_DIR", CACHE);
        command.envs(
            self.environment
                .iter()
                .map(|(name, value)| (name, value.as_str())),
        );
        for (name, number) in ["RESTIC_REPOSITORY_FILE", "RESTIC_PASSWORD_FILE"]
            .into_iter()
            .zip(numbers)
        {
            command.env(name, format!("/proc/self/fd/{number}"));
        }
        command
            .args(&line.args)
            .args((!self.uses_cache).then_some("--no-cache"));
        let prepare = move || {
            for number in numbers {
                // SAFETY: it only lets an open descriptor outlive the exec.
                Errno::result(unsafe { libc::fcntl(number, libc::F_SETFD, 0) })?;
            }
            Ok(prctl::set_pdeathsig(Signal::SIGKILL)?)
        };
        // SAFETY: fcntl and prctl are async-signal-safe.
        unsafe { command.pre_exec(prepare) };
        Ok((command, files))
    }
}

/// All that restic prints.
pub fn read_text(printed: &mut dyn BufRead) -> Result<String> {
    let mut text = Vec::new();
    printed.take(MOST_TEXT_BYTES + 1).read_to_end(&mut text)?;
    ensure!(
        text.len() as u64 <= MOST_TEXT_BYTES,
        "restic printed more than the limit of {}",
        bytes(MOST_TEXT_BYTES)
    );
    Ok(String::from_utf8(text)?)
}

/// The next line, with its end. `None` after the last.
pub fn read_line(printed: &mut dyn BufRead) -> Result<Option<Vec<u8>>> {
    let mut line = Vec::new();
    printed
        .take(MOST_LINE_BYTES + 1)
        .read_until(b'\n', &mut line)?;
    ensure!(
        line.len() as u64 <= MOST_LINE_BYTES,
        "restic printed a line of more than {}",
        bytes(MOST_LINE_BYTES)
    );
    Ok(Some(line).filter(|line| !line.is_empty()))
}

/// Whoever opens it by its name in /proc reads it from its start.
fn in_memory(content: &[u8]) -> Result<File> {
    let mut file = File::from(memfd_create("braid", MemfdFlags::CLOEXEC)?);
    file.write_all(content)?;
    Ok(file)
}

fn listen(stderr: impl Read, cannot_open: &AtomicBool) -> Complaints {
    let (mut stderr, mut complaints) = (BufReader::new(stderr), Complaints::default());
    let mut line = Vec::new();
    while (&mut stderr)
        .take(MOST_COMPLAINT_BYTES)
        .read_until(b'\n', &mut line)
        .is_ok_and(|count| count > 0)
    {
        if let Some(news) = complaints.add(&String::from_utf8_lossy(&line)) {
            note!("  restic: {news}");
        }
        cannot_open.store(complaints.is_retrying_to_open, Ordering::SeqCst);
        line.clear();
    }
    complaints
}

/// restic would try for a quarter of an hour to open a repository, and the caller knows better how long
/// to wait.
fn stop_when_needed(
    pid: Pid,
    ended: &Receiver<()>,
    watch: &(dyn Fn() -> Result<()> + Sync),
    cannot_open: &AtomicBool,
) -> Result<()> {
    let mut stopping = None;
    while ended.recv_timeout(Duration::from_millis(250)) == Err(RecvTimeoutError::Timeout) {
        // A signal fails only if restic has just ended.
        match (&stopping, watch()) {
            (None, Ok(())) if !cannot_open.load(Ordering::SeqCst) => {}
            (None, why) => {
                let _ = kill(pid, Signal::SIGTERM);
                stopping = Some((Instant::now(), why));
            }
            (Some((since, _)), _) if since.elapsed() > TIME_TO_STOP => {
                _ = killpg(pid, Signal::SIGKILL)
            }
            (Some(_), _) => {}
        }
    }
    stopping.map_or(Ok(()), |(_, why)| why)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn endless_output_ends_at_a_limit() {
        let endless = || BufReader::new(std::io::repeat(b'x'));
        let error = read_line(&mut endless()).unwrap_err();
        assert_eq!(
            error.to_string(),
            "restic printed a line of more than 16.00 MiB"
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn the_lines_are_all_that_was_printed(printed in "[a{\n]{0,20}") {
            let mut rest = printed.as_bytes();
            let lines = Vec::from_iter(std::iter::from_fn(|| read_line(&mut rest).unwrap()));
            prop_assert_eq!(lines.len(), printed.lines().count());
            prop_assert_eq!(lines.concat(), printed.as_bytes());
        }
    }
}

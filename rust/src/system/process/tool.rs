//! Running the stock tools, each to its end or to its deadline.

use std::ffi::OsStr;
use std::fmt;
use std::io::{ErrorKind, Read, Write};
use std::os::fd::AsRawFd;
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use nix::errno::Errno;
use nix::libc;
use nix::sys::prctl;
use nix::sys::signal::{SigHandler, Signal, killpg, signal};
use nix::unistd::Pid;
use zeroize::Zeroizing;

use crate::model::CommandLine;
use crate::model::text::{bytes, printable};

/// The limit on each of a tool's two outputs: four times the largest metadata of a LUKS2 header.
const MAX_OUTPUT_BYTES: u64 = 16 << 20;

/// A tool ran and said no.
#[derive(Debug, thiserror::Error)]
#[error("`{command}` failed ({status}){}{stderr}", if stderr.is_empty() { "" } else { ": " })]
pub struct Failure {
    pub command: String,
    pub status: ExitStatus,
    pub stderr: String,
}

/// A tool did not end by its deadline, and was killed with all that it had started.
#[derive(Debug, thiserror::Error)]
#[error("`{command}` did not end within {} seconds, and was killed", limit.as_secs())]
pub struct TimedOut {
    pub command: String,
    pub limit: Duration,
}

/// Whether a tool is behind the error, and failed with ENOSPC. Tools run in the C locale, so the
/// words are fixed.
pub fn is_out_of_space(error: &anyhow::Error) -> bool {
    complains_of(error, "No space left")
}

/// As [`is_out_of_space`], for EIO.
pub fn is_io_error(error: &anyhow::Error) -> bool {
    complains_of(error, "Input/output error") || complains_of(error, "I/O error")
}

fn complains_of(error: &anyhow::Error, words: &str) -> bool {
    error
        .downcast_ref::<Failure>()
        .is_some_and(|failure| failure.stderr.contains(words))
}

/// The exit code of the tool behind an error, if a tool is behind it.
pub fn exit_code(error: &anyhow::Error) -> Option<i32> {
    error.downcast_ref::<Failure>()?.status.code()
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tool {
    line: CommandLine,
    limit: Option<Duration>,
}

impl From<CommandLine> for Tool {
    fn from(line: CommandLine) -> Self {
        Self { line, limit: None }
    }
}

impl Tool {
    pub fn new(program: &str) -> Self {
        CommandLine::new(program).into()
    }

    pub fn arg(self, arg: impl AsRef<OsStr>) -> Self {
        self.args([arg])
    }

    pub fn args(self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        Self {
            line: self.line.args(args),
            ..self
        }
    }

    /// However it is run, it is killed this long after its start, and the result is [`TimedOut`].
    pub fn with_deadline(self, limit: Duration) -> Self {
        Self {
            limit: Some(limit),
            ..self
        }
    }

    /// Finds out before anything is changed what would otherwise stop an operation half-way.
    pub fn require_installed(&self) -> Result<()> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let found = std::env::split_paths(&path)
            .any(|directory| directory.join(&self.line.program).is_file());
        if found {
            Ok(())
        } else {
            Err(self.not_installed())
        }
    }

    fn not_installed(&self) -> anyhow::Error {
        anyhow!(
            "{} is not installed, or not on PATH",
            self.line.program.display()
        )
    }

    /// Runs it to its end and returns its stdout. Any exit code but 0 is a [`Failure`].
    pub fn run(&self) -> Result<Vec<u8>> {
        self.run_with(&[])
    }

    /// As [`Tool::run`], with `input` on stdin. A secret reaches a tool only through a pipe.
    pub fn run_with(&self, input: &[u8]) -> Result<Vec<u8>> {
        self.check(self.output_with(input)?)
    }

    /// As [`Tool::run_with`], with a second secret in a pipe at descriptor 3. It has to fit the
    /// pipe, which holds at least 4096 bytes.
    pub fn run_with_both(&self, input: &[u8], second: &[u8]) -> Result<Vec<u8>> {
        ensure!(second.len() <= libc::PIPE_BUF, "the new key is too long");
        let (reader, mut writer) = std::io::pipe()?;
        writer.write_all(second)?;
        drop(writer);
        // A copy above 3, so that `dup2` always makes a new descriptor, which outlives the exec.
        let reader = rustix::io::fcntl_dupfd_cloexec(reader, 4)?;
        let (mut command, source) = (self.command(), reader.as_raw_fd());
        // SAFETY: dup2 is async-signal-safe, and `reader` outlives the spawn.
        unsafe { command.pre_exec(move || Ok(Errno::result(libc::dup2(source, 3)).map(drop)?)) };
        self.check(self.output_of(command, input)?)
    }

    /// Runs it to its end, whatever its exit code.
    pub fn output(&self) -> Result<Output> {
        self.output_with(&[])
    }

    pub(super) fn output_with(&self, input: &[u8]) -> Result<Output> {
        self.output_of(self.command(), input)
    }

    fn output_of(&self, mut command: Command, input: &[u8]) -> Result<Output> {
        // It dies with braid, so that a recovery never races a tool left over from the run that it
        // recovers.
        // SAFETY: prctl is async-signal-safe.
        unsafe { command.pre_exec(|| Ok(prctl::set_pdeathsig(Signal::SIGKILL)?)) };
        self.wait(self.spawn(command.stdin(Stdio::piped()))?, input)
    }

    /// Gives the child its input, and collects what it prints.
    pub(super) fn wait(&self, mut child: Child, input: &[u8]) -> Result<Output> {
        let Some(limit) = self.limit else {
            return self.collect(&mut child, input);
        };
        let (group, (sender, ended)) = (process_group(&child)?, mpsc::channel());
        let (tool, input) = (self.clone(), Zeroizing::new(input.to_vec()));
        // A tool that hangs on a disk can outlast even SIGKILL, so nothing waits for this thread.
        thread::Builder::new().spawn(move || sender.send(tool.collect(&mut child, &input)))?;
        match ended.recv_timeout(limit) {
            Ok(output) => output,
            Err(RecvTimeoutError::Timeout) => Err(self.kill(group, limit)),
            Err(RecvTimeoutError::Disconnected) => {
                Err(anyhow!("its thread stopped").context(format!("lost track of `{self}`")))
            }
        }
    }

    fn kill(&self, group: Pid, limit: Duration) -> anyhow::Error {
        // It fails when the tool has ended at this very moment.
        let _ = killpg(group, Signal::SIGKILL);
        TimedOut {
            command: self.to_string(),
            limit,
        }
        .into()
    }

    fn collect(&self, child: &mut Child, input: &[u8]) -> Result<Output> {
        if let Some(mut stdin) = child.stdin.take() {
            // A tool that exits without reading says why in its own exit code.
            let _ = stdin.write_all(input);
        }
        let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
        // Both at once, because a tool stalls on whichever pipe is full.
        let printed = thread::scope(|scope| -> Result<_> {
            let stderr = thread::Builder::new().spawn_scoped(scope, || drain(stderr))?;
            Ok((
                drain(stdout)?,
                stderr.join().map_err(|_| anyhow!("its reader stopped"))??,
            ))
        });
        let status = child
            .wait()
            .with_context(|| format!("cannot wait for `{self}`"))?;
        let (stdout, stderr) =
            printed.with_context(|| format!("cannot read the output of `{self}`"))?;
        Ok(Output {
            status,
            stdout,
            stderr,
        })
    }

    /// Starts a step that takes hours. It outlives braid, the terminal and a shutdown's SIGTERM,
    /// because the kernel cancels a balance, and from Linux 6.19 a replace, when the process that
    /// asked for it gets a signal.
    pub fn start_detached(&self) -> Result<Running> {
        let mut command = self.command();
        let ignore_signals = || {
            for ignored in [Signal::SIGHUP, Signal::SIGINT, Signal::SIGTERM] {
                // SAFETY: no handler is installed.
                unsafe { signal(ignored, SigHandler::SigIgn) }?;
            }
            Ok(())
        };
        // SAFETY: signal is async-signal-safe.
        unsafe { command.pre_exec(ignore_signals) };
        let child = self.spawn(command.stdin(Stdio::null()).stdout(Stdio::null()))?;
        Ok(Running {
            tool: self.clone(),
            child,
            started: Instant::now(),
        })
    }

    /// A command in a process group of its own, so that Ctrl-C reaches braid alone and braid picks
    /// where to stop.
    pub(super) fn command(&self) -> Command {
        let mut command = Command::new(&self.line.program);
        command
            .args(&self.line.args)
            .env("LC_ALL", "C")
            .process_group(0)
            .stdout(Stdio::piped())
            .stderr(Stdio::piped());
        command
    }

    pub(super) fn spawn(&self, command: &mut Command) -> Result<Child> {
        command.spawn().map_err(|error| match error.kind() {
            ErrorKind::NotFound => self.not_installed(),
            _ => anyhow!(error).context(format!("cannot start {}", self.line.program.display())),
        })
    }

    fn check(&self, output: Output) -> Result<Vec<u8>> {
        if output.status.success() {
            return Ok(output.stdout);
        }
        let stderr = String::from_utf8_lossy(&output.stderr);
        let lines: Vec<_> = stderr
            .lines()
            .map(str::trim)
            .filter(|line| !line.is_empty())
            .map(printable)
            .collect();
        Err(Failure {
            command: self.to_string(),
            status: output.status,
            stderr: lines.join(" "),
        }
        .into())
    }
}

impl fmt::Display for Tool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.line.fmt(f)
    }
}

pub struct Running {
    tool: Tool,
    child: Child,
    started: Instant,
}

impl Running {
    /// Past its deadline, this kills it.
    pub fn has_ended(&mut self) -> Result<bool> {
        let status = self
            .child
            .try_wait()
            .with_context(|| format!("cannot wait for `{}`", self.tool))?;
        match self
            .tool
            .limit
            .filter(|limit| status.is_none() && self.started.elapsed() >= *limit)
        {
            Some(limit) => Err(self.tool.kill(process_group(&self.child)?, limit)),
            None => Ok(status.is_some()),
        }
    }

    /// For one that has ended.
    pub fn finish(mut self) -> Result<()> {
        self.tool
            .check(self.tool.collect(&mut self.child, &[])?)
            .map(drop)
    }
}

fn process_group(child: &Child) -> Result<Pid> {
    Ok(Pid::from_raw(child.id().try_into()?))
}

/// Closes the pipe at the limit, which ends a tool that would print for ever.
fn drain(pipe: Option<impl Read>) -> Result<Vec<u8>> {
    // Room for an unsealed key, of which growing would leave copies that nothing erases.
    let mut printed = Vec::with_capacity(8 << 10);
    if let Some(pipe) = pipe {
        pipe.take(MAX_OUTPUT_BYTES + 1).read_to_end(&mut printed)?;
    }
    if printed.len() as u64 > MAX_OUTPUT_BYTES {
        bail!("it is larger than the limit of {}", bytes(MAX_OUTPUT_BYTES));
    }
    Ok(printed)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_tool_that_prints_for_ever_is_refused() {
        for script in ["yes", "yes >&2"] {
            let error = Tool::new("sh").args(["-c", script]).run().unwrap_err();
            assert!(
                format!("{error:#}").contains("larger than the limit of 16"),
                "{error:#}"
            );
        }
    }

    #[test]
    fn a_tool_is_killed_at_its_deadline_however_it_was_started() {
        let hanging = Tool::new("sh")
            .args(["-c", "sleep 600 & sleep 600"])
            .with_deadline(Duration::ZERO);
        assert!(hanging.run().unwrap_err().is::<TimedOut>());
        assert!(
            hanging
                .run_with(&vec![0; 1 << 20])
                .unwrap_err()
                .is::<TimedOut>()
        );
        let mut running = hanging.start_detached().unwrap();
        assert!(running.has_ended().unwrap_err().is::<TimedOut>());
        // Its pipe closes only once the child in the background has gone too.
        assert!(
            running
                .finish()
                .unwrap_err()
                .to_string()
                .contains("SIGKILL")
        );
    }

    #[test]
    fn a_tool_that_ends_in_time_gives_its_output() {
        assert_eq!(
            Tool::new("cat")
                .with_deadline(Duration::from_secs(600))
                .run_with(b"key")
                .unwrap(),
            b"key"
        );
    }

    #[test]
    fn neither_pipe_stalls_the_other() {
        let script = "head -c 200000 /dev/zero >&2; head -c 300000 /dev/zero; exit 3";
        let output = Tool::new("sh").args(["-c", script]).output().unwrap();
        assert_eq!(
            (
                output.status.code(),
                output.stdout.len(),
                output.stderr.len()
            ),
            (Some(3), 300_000, 200_000)
        );
    }
}

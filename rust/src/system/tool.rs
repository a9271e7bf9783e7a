//! Running the stock tools. The same value prints as the command that a dry run shows.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::io::{ErrorKind, Read, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};
use std::thread;

use anyhow::{Context, Result, anyhow, bail};
use nix::sys::prctl;
use nix::sys::signal::{SigHandler, Signal, signal};

use crate::model::text::{bytes, printable, shell_word};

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

/// The exit code of the tool behind an error, if a tool is behind it.
pub fn exit_code(error: &anyhow::Error) -> Option<i32> {
    error.downcast_ref::<Failure>()?.status.code()
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Tool {
    program: OsString,
    args: Vec<OsString>,
}

impl Tool {
    pub fn new(program: impl AsRef<OsStr>) -> Self {
        Self { program: program.as_ref().into(), args: Vec::new() }
    }

    pub fn arg(self, arg: impl AsRef<OsStr>) -> Self {
        self.args([arg])
    }

    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.args.extend(args.into_iter().map(|arg| arg.as_ref().into()));
        self
    }

    /// Finds out before anything is changed what would otherwise stop an operation half-way.
    pub fn require_installed(&self) -> Result<()> {
        let path = std::env::var_os("PATH").unwrap_or_default();
        let found = std::env::split_paths(&path).any(|directory| directory.join(&self.program).is_file());
        if found { Ok(()) } else { Err(self.not_installed()) }
    }

    fn not_installed(&self) -> anyhow::Error {
        anyhow!("{} is not installed, or not on PATH", self.program.display())
    }

    /// Runs it to its end and returns its stdout. Any exit code but 0 is a [`Failure`].
    pub fn run(&self) -> Result<Vec<u8>> {
        self.run_with(&[])
    }

    /// As [`Tool::run`], with `input` on stdin: the only way in which a secret reaches a tool.
    pub fn run_with(&self, input: &[u8]) -> Result<Vec<u8>> {
        self.check(self.output_with(input)?)
    }

    /// Runs it to its end, whatever its exit code.
    pub fn output(&self) -> Result<Output> {
        self.output_with(&[])
    }

    fn output_with(&self, input: &[u8]) -> Result<Output> {
        let mut command = self.command();
        // It dies with braid, so that a recovery never races a tool left over from the run that it recovers.
        // SAFETY: prctl is async-signal-safe.
        unsafe { command.pre_exec(|| Ok(prctl::set_pdeathsig(Signal::SIGKILL)?)) };
        let mut child = self.spawn(command.stdin(Stdio::piped()))?;
        if let Some(mut stdin) = child.stdin.take() {
            // A tool that exits without reading says why in its own exit code.
            let _ = stdin.write_all(input);
        }
        self.wait(child)
    }

    fn wait(&self, mut child: Child) -> Result<Output> {
        let (stdout, stderr) = (child.stdout.take(), child.stderr.take());
        // Both at once, because a tool stalls on whichever pipe is full.
        let printed = thread::scope(|scope| -> Result<_> {
            let stderr = thread::Builder::new().spawn_scoped(scope, || drain(stderr))?;
            Ok((drain(stdout)?, stderr.join().map_err(|_| anyhow!("its reader stopped"))??))
        });
        let status = child.wait().with_context(|| format!("cannot wait for `{self}`"))?;
        let (stdout, stderr) = printed.with_context(|| format!("cannot read the output of `{self}`"))?;
        Ok(Output { status, stdout, stderr })
    }

    /// Starts a step that takes hours. It outlives braid, the terminal and a shutdown's SIGTERM, because the
    /// kernel cancels a balance, and from Linux 6.19 a replace, when the process that asked for it gets a signal.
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
        Ok(Running { tool: self.clone(), child: self.spawn(command.stdin(Stdio::null()).stdout(Stdio::null()))? })
    }

    /// A command in a process group of its own, so that Ctrl-C reaches braid alone and braid picks where to stop.
    pub(super) fn command(&self) -> Command {
        let mut command = Command::new(&self.program);
        command.args(&self.args).env("LC_ALL", "C").process_group(0).stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub(super) fn spawn(&self, command: &mut Command) -> Result<Child> {
        command.spawn().map_err(|error| match error.kind() {
            ErrorKind::NotFound => self.not_installed(),
            _ => anyhow!(error).context(format!("cannot start {}", self.program.display())),
        })
    }

    fn check(&self, output: Output) -> Result<Vec<u8>> {
        if output.status.success() {
            return Ok(output.stdout);
        }
        let stderr = String::from_utf8_lossy(&output.stderr);
        let lines: Vec<_> = stderr.lines().map(str::trim).filter(|line| !line.is_empty()).map(printable).collect();
        Err(Failure { command: self.to_string(), status: output.status, stderr: lines.join(" ") }.into())
    }
}

impl fmt::Display for Tool {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.program.display())?;
        self.args.iter().try_for_each(|arg| write!(f, " {}", shell_word(&arg.to_string_lossy())))
    }
}

pub struct Running {
    tool: Tool,
    child: Child,
}

impl Running {
    pub fn has_ended(&mut self) -> Result<bool> {
        Ok(self.child.try_wait().with_context(|| format!("cannot wait for `{}`", self.tool))?.is_some())
    }

    pub fn finish(self) -> Result<()> {
        self.tool.check(self.tool.wait(self.child)?).map(drop)
    }
}

/// Closes the pipe at the limit, which ends a tool that would print for ever.
fn drain(pipe: Option<impl Read>) -> Result<Vec<u8>> {
    let mut printed = Vec::new();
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
            assert!(format!("{error:#}").contains("larger than the limit of 16"), "{error:#}");
        }
    }

    #[test]
    fn neither_pipe_stalls_the_other() {
        let script = "head -c 200000 /dev/zero >&2; head -c 300000 /dev/zero; exit 3";
        let output = Tool::new("sh").args(["-c", script]).output().unwrap();
        assert_eq!((output.status.code(), output.stdout.len(), output.stderr.len()), (Some(3), 300_000, 200_000));
    }
}

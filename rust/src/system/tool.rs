//! Running the stock tools. The same value prints as the command that a dry run shows.

use std::ffi::{OsStr, OsString};
use std::fmt;
use std::io::{ErrorKind, Write};
use std::os::unix::process::CommandExt;
use std::process::{Child, Command, ExitStatus, Output, Stdio};

use anyhow::{Context, Result, anyhow};
use nix::sys::prctl;
use nix::sys::signal::{SigHandler, Signal, signal};

use crate::model::text::{printable, shell_word};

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
        child.wait_with_output().with_context(|| format!("cannot wait for `{self}`"))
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
        let output = self.child.wait_with_output().with_context(|| format!("cannot wait for `{}`", self.tool))?;
        self.tool.check(output).map(drop)
    }
}

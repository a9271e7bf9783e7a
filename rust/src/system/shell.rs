//! Running the administrator's own shell command.

use std::io::Write;
use std::process::Stdio;
use std::thread;
use std::time::Duration;

use anyhow::{Result, bail, ensure};
use nix::sys::signal::{Signal, killpg};
use nix::unistd::Pid;

use super::host::wait_for;
use super::tool::Tool;

/// What it prints goes to stderr. When its time is up it is killed, with all that it has started.
pub fn run(script: &str, variables: &[(&str, &str)], input: String, timeout: Duration) -> Result<()> {
    let shell = Tool::new("/bin/sh").args(["-c", script]);
    let mut command = shell.command();
    command.env_remove("LC_ALL").envs(variables.iter().copied());
    let mut child = shell.spawn(command.stdin(Stdio::piped()).stdout(std::io::stderr()).stderr(Stdio::inherit()))?;
    if let Some(mut stdin) = child.stdin.take() {
        // It need not read its input, and must not stall the clock by not doing so.
        thread::spawn(move || stdin.write_all(input.as_bytes()));
    }
    if let Some(status) = wait_for(timeout, || Ok(child.try_wait()?))? {
        ensure!(status.success(), "it ended with {status}");
        return Ok(());
    }
    killpg(Pid::from_raw(child.id().try_into()?), Signal::SIGKILL)?;
    child.wait()?;
    bail!("it was killed after {} seconds", timeout.as_secs())
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONG: Duration = Duration::from_secs(600);

    #[test]
    fn text_reaches_the_command_as_data() {
        let text = "$(exit 3) `exit 4` ' \" ;";
        run(r#"[ "$(cat)" = "$TEXT" ] && [ -n "$TEXT" ]"#, &[("TEXT", text)], text.into(), LONG).unwrap();
        assert_eq!(run("exit 7", &[], String::new(), LONG).unwrap_err().to_string(), "it ended with exit status: 7");
    }

    #[test]
    fn a_command_that_neither_reads_nor_ends_is_killed() {
        let error = run("sleep 600", &[], "x".repeat(1 << 20), Duration::ZERO).unwrap_err();
        assert_eq!(error.to_string(), "it was killed after 0 seconds");
    }
}

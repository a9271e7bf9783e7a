//! Running the administrator's own shell command.

use std::process::Stdio;
use std::time::Duration;

use anyhow::{Result, bail, ensure};

use super::tool::{TimedOut, Tool};

/// What it prints goes to stderr. When its time is up it is killed, with all that it has started.
pub fn run(
    script: &str,
    variables: &[(&str, &str)],
    input: String,
    timeout: Duration,
) -> Result<()> {
    let shell = Tool::new("/bin/sh")
        .args(["-c", script])
        .with_deadline(timeout);
    let mut command = shell.command();
    command.env_remove("LC_ALL").envs(variables.iter().copied());
    let child = shell.spawn(
        command
            .stdin(Stdio::piped())
            .stdout(std::io::stderr())
            .stderr(Stdio::inherit()),
    )?;
    // The command line stays out of the message, since it can hold a token.
    let status = match shell.wait(child, input.as_bytes()) {
        Err(error) if error.is::<TimedOut>() => {
            bail!("it was killed after {} seconds", timeout.as_secs())
        }
        Err(error) => bail!("it cannot be waited for: {}", error.root_cause()),
        Ok(output) => output.status,
    };
    ensure!(status.success(), "it ended with {status}");
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    const LONG: Duration = Duration::from_secs(600);

    #[test]
    fn text_reaches_the_command_as_data() {
        let text = "$(exit 3) `exit 4` ' \" ;";
        run(
            r#"[ "$(cat)" = "$TEXT" ] && [ -n "$TEXT" ]"#,
            &[("TEXT", text)],
            text.into(),
            LONG,
        )
        .unwrap();
        assert_eq!(
            run("exit 7", &[], String::new(), LONG)
                .unwrap_err()
                .to_string(),
            "it ended with exit status: 7"
        );
    }

    #[test]
    fn a_command_that_neither_reads_nor_ends_is_killed() {
        let error = run("sleep 600", &[], "x".repeat(1 << 20), Duration::ZERO).unwrap_err();
        assert_eq!(error.to_string(), "it was killed after 0 seconds");
    }
}

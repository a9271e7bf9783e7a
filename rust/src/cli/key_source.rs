//! Where a passphrase or a key file comes from.

use std::fs::File;
use std::io::{IsTerminal, stdin};
use std::os::fd::AsFd;
use std::path::PathBuf;

use anyhow::{Context, Result};
use zeroize::Zeroizing;

use crate::execute::KeyRequest;
use crate::model::{Key, MAX_PASSPHRASE_BYTES, Refusal};
use crate::system::block::key_stick;
use crate::system::files;
use crate::system::process::tool::Tool;

/// Leaves room for a byte-order mark and a line ending, and for naming a UTF-16 file as such.
const MAX_INPUT_BYTES: usize = 4 * MAX_PASSPHRASE_BYTES;

#[derive(Debug, clap::Args)]
pub struct PassphraseArgs {
    /// Read the passphrase, or the recovery key, from standard input instead of the terminal
    #[arg(long, group = "key")]
    passphrase_stdin: bool,
    /// Read the passphrase, or the recovery key, from a file instead of the terminal
    #[arg(long, group = "key", value_name = "PATH")]
    passphrase_file: Option<PathBuf>,
}

#[derive(Debug, clap::Args)]
pub struct KeyArgs {
    #[command(flatten)]
    passphrase: PassphraseArgs,
    /// Use an enrolled key file instead of the passphrase
    #[arg(long, group = "key", value_name = "PATH")]
    key_file: Option<PathBuf>,
}

#[derive(Default)]
pub enum KeySource {
    #[default]
    Terminal,
    Stdin,
    File(PathBuf),
    /// systemd's password agents.
    Agent,
    KeyFile(PathBuf),
    /// One that needed no person.
    AtHand(Key),
}

impl PassphraseArgs {
    pub fn source(&self) -> KeySource {
        match &self.passphrase_file {
            Some(path) => KeySource::File(path.clone()),
            None if self.passphrase_stdin && !stdin().is_terminal() => KeySource::Stdin,
            None => KeySource::Terminal,
        }
    }
}

impl KeyArgs {
    pub fn source(&self) -> KeySource {
        self.key_file
            .clone()
            .map_or_else(|| self.passphrase.source(), KeySource::KeyFile)
    }
}

impl KeySource {
    pub fn read(&self, need: KeyRequest) -> Result<Key> {
        let from =
            |file: std::io::Result<File>| Key::typed(&files::read_secret(file?, MAX_INPUT_BYTES)?);
        match (self, need) {
            (Self::KeyFile(path), KeyRequest::AnyKey) => key_stick::read_key_file(path),
            (Self::AtHand(key), _) => Ok(key.clone()),
            // Reads the descriptor directly, because Rust's buffer of standard input is never
            // wiped.
            (Self::Stdin, _) => from(stdin().as_fd().try_clone_to_owned().map(File::from))
                .context("cannot use standard input"),
            (Self::File(path), _) => from(File::open(path))
                .with_context(|| format!("cannot use the passphrase file {}", path.display())),
            (Self::Agent, _) => {
                let ask = Tool::new("systemd-ask-password").args([
                    "--timeout=0",
                    "--id=braid",
                    "--no-tty",
                ]);
                Key::typed(&Zeroizing::new(
                    ask.arg("Enter the passphrase of the braid pool:").run()?,
                ))
            }
            (
                Self::Terminal | Self::KeyFile(_),
                KeyRequest::NewPassphrase | KeyRequest::NextPassphrase,
            ) => {
                let which = if need == KeyRequest::NewPassphrase {
                    ""
                } else {
                    "new "
                };
                let key = prompt(&format!("Choose the pool's {which}passphrase: "), need)?;
                if key.expose() != prompt("Type it again: ", need)?.expose() {
                    return Err(Refusal::by_hand(
                        "the two passphrases differ",
                        "run the command again.",
                    )
                    .into());
                }
                Ok(key)
            }
            (_, KeyRequest::RecoveryKey) => prompt("Enter the recovery key: ", need),
            (Self::Terminal | Self::KeyFile(_), _) => prompt("Enter the pool's passphrase: ", need),
        }
    }
}

fn prompt(question: &str, need: KeyRequest) -> Result<Key> {
    let typed = rpassword::prompt_password(question)
        .map(Zeroizing::new)
        .map_err(|error| {
            let problem = format!("cannot ask for the passphrase on a terminal: {error}");
            let remedy = match need {
                KeyRequest::NextPassphrase => "pass --new-passphrase-file PATH.",
                KeyRequest::RecoveryKey => "pass --recovery-key-file PATH.",
                _ => "pass --passphrase-stdin or --passphrase-file PATH.",
            };
            Refusal::by_hand(problem, remedy)
        })?;
    Key::typed(typed.as_bytes())
}

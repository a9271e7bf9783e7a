//! A program and its arguments, as plain data. `system` runs it; a dry run and a remedy print it.

use std::ffi::{OsStr, OsString};
use std::fmt;

use super::text::shell_word;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct CommandLine {
    pub program: OsString,
    pub args: Vec<OsString>,
}

impl CommandLine {
    /// `words` is the program and any arguments that are fixed, with a space between each two.
    pub fn new(words: &str) -> Self {
        let mut words = words.split(' ').map(OsString::from);
        Self {
            program: words.next().unwrap_or_default(),
            args: words.collect(),
        }
    }

    pub fn arg(self, arg: impl AsRef<OsStr>) -> Self {
        self.args([arg])
    }

    pub fn args(mut self, args: impl IntoIterator<Item = impl AsRef<OsStr>>) -> Self {
        self.args
            .extend(args.into_iter().map(|arg| arg.as_ref().into()));
        self
    }

    /// The program, then each argument, with no quoting.
    pub fn words(&self) -> Vec<String> {
        std::iter::once(&self.program)
            .chain(&self.args)
            .map(|word| word.to_string_lossy().into_owned())
            .collect()
    }
}

/// Quoted, so that it can be pasted into a shell.
impl fmt::Display for CommandLine {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.program.display())?;
        self.args
            .iter()
            .try_for_each(|arg| write!(f, " {}", shell_word(&arg.to_string_lossy())))
    }
}

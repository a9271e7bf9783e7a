//! Lines for the terminal. A closed terminal or pipe never stops the work that they report on.
//!
//! The macros escape control characters, so that no message can pass on those of a path, a label or
//! a tool.

use std::fmt::Arguments;
use std::fs::File;
use std::io::{Write, stderr, stdout};
use std::os::fd::AsFd;
use std::os::unix::fs::MetadataExt;

use anyhow::{Result, ensure};
use serde::Serialize;

use crate::model::json;
use crate::model::text::printable_lines;

/// Prints a line of the result on stdout.
#[macro_export]
macro_rules! out {
    ($($format:tt)*) => { $crate::system::output::line(std::io::stdout(), format_args!($($format)*)) };
}

/// Prints a line of progress or a message on stderr.
#[macro_export]
macro_rules! note {
    ($($format:tt)*) => { $crate::system::output::line(std::io::stderr(), format_args!($($format)*)) };
}

/// Prints a warning on stderr.
#[macro_export]
macro_rules! warning {
    ($($format:tt)*) => { $crate::system::output::warning(format_args!($($format)*)) };
}

pub fn line(stream: impl Write, text: Arguments<'_>) {
    write(stream, printable_lines(&text.to_string()));
}

pub fn warning(text: Arguments<'_>) {
    let tag = console::style("WARNING:").for_stderr().yellow().bold();
    write(
        stderr(),
        format!("{tag} {}", printable_lines(&text.to_string())),
    );
}

pub fn json(value: &impl Serialize) -> Result<()> {
    json::printable(value).map(verbatim)
}

/// For a coloured page or a generated file, whose maker has escaped what came from outside.
pub fn verbatim(text: String) {
    write(stdout(), text);
}

/// Standard output, for a secret that has to reach a person and no log. It has no buffer that would
/// keep a copy.
pub fn for_a_secret() -> Result<File> {
    let file = File::from(stdout().as_fd().try_clone_to_owned()?);
    let (it, null) = (file.metadata()?, std::fs::metadata("/dev/null")?);
    ensure!(it.rdev() != null.rdev(), "standard output is /dev/null");
    let journal = std::env::var("JOURNAL_STREAM").unwrap_or_default();
    let is_logged = journal == format!("{}:{}", it.dev(), it.ino());
    ensure!(!is_logged, "standard output is the system's log");
    Ok(file)
}

/// Unlike any other line, it fails when nobody is there to get it.
pub fn secret(line: &[u8]) -> Result<()> {
    let mut file = for_a_secret()?;
    file.write_all(line).and_then(|()| file.write_all(b"\n"))?;
    if file.metadata()?.is_file() {
        file.sync_all()?;
    }
    Ok(())
}

fn write(mut stream: impl Write, text: String) {
    let _ = stream.write_all((text + "\n").as_bytes());
}

//! Everything that is derived from `Config`, the templates in `units/` and the command line's
//! definition.

pub mod autosuspend;
pub mod completions;
pub mod docs;
pub mod escape;
pub mod guide;
mod hardware_units;
pub mod install;
pub mod man;
pub mod nut;
mod options;
pub mod schema;
mod set;
#[cfg(test)]
mod tests;
pub mod units;

use std::path::Path;

use anyhow::{Result, bail};
use similar::TextDiff;

use crate::system::files::{make_directory, read_optional, write_atomic};

/// A generated file, by its path below the directory that it is written to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct File {
    pub path: String,
    pub text: String,
}

/// Rules for Prometheus. They are the same for every configuration.
pub fn alert_rules() -> File {
    File {
        path: "prometheus-rules.yml".into(),
        text: include_str!("../../units/prometheus-rules.yml").into(),
    }
}

/// A unified diff from `old` to `new`, where `None` is a file that does not exist.
pub fn diff(name: &str, old: Option<&str>, new: Option<&str>) -> String {
    let label = |text: Option<&str>| if text.is_some() { name } else { "/dev/null" };
    TextDiff::from_lines(old.unwrap_or_default(), new.unwrap_or_default())
        .unified_diff()
        .header(label(old), label(new))
        .to_string()
}

/// Reads what is in a generated file's place, to compare it.
pub fn read(path: &Path) -> Result<Option<String>> {
    Ok(read_optional(path)?.map(|bytes| String::from_utf8_lossy(&bytes).into()))
}

/// Writes a file for everyone to read, and its directory if need be.
pub fn write(path: &Path, text: &str) -> Result<()> {
    // The rename would replace a device or a link, such as /dev/stdout.
    if path
        .symlink_metadata()
        .is_ok_and(|metadata| !metadata.is_file())
    {
        bail!(
            "{} is not a regular file, so it was left alone",
            path.display()
        );
    }
    path.parent()
        .map(|directory| make_directory(directory, 0o755))
        .transpose()?;
    write_atomic(path, text.as_bytes(), 0o644)
}

//! Everything that is derived from `Config`, the templates in `units/` and the command line's definition.

pub mod completions;
pub mod docs;
pub mod escape;
pub mod install;
pub mod man;
pub mod schema;
mod set;
#[cfg(test)]
mod tests;
pub mod units;

use std::path::Path;

use anyhow::Result;
use similar::TextDiff;

use crate::system::files::read_limited;

/// Far above the size of any generated file.
const MAX_FILE_BYTES: u64 = 1 << 20;

/// A generated file, by its path below the directory that it is written to.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct File {
    pub path: String,
    pub text: String,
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
pub fn read(path: &Path) -> Result<String> {
    Ok(String::from_utf8_lossy(&read_limited(path, MAX_FILE_BYTES)?).into())
}

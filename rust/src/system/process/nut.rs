//! NUT's programs, on the settings that braid has written for them.

use std::path::{Path, PathBuf};
use std::process::{ExitStatus, Stdio};
use std::time::Duration;

use anyhow::{Context, Result};

use super::tool::Tool;

/// NUT's settings, and the socket between its driver and its server.
pub const DIRECTORY: &str = "/run/braid-nut";
/// Where distributions keep the programs, beyond PATH. Debian's `upsd` and `upsmon` on PATH are
/// scripts that do nothing unless /etc/nut/nut.conf allows it, so these come first.
const PLACES: [&str; 4] = [
    "/usr/lib/nut",
    "/lib/nut",
    "/usr/libexec/nut",
    "/usr/libexec/ups",
];

pub fn find(program: &str) -> Result<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let places = PLACES.map(PathBuf::from).into_iter();
    places
        .chain(std::env::split_paths(&path))
        .map(|place| place.join(program))
        .find(|file| file.is_file())
        .with_context(|| format!("NUT's {program} is not installed"))
}

/// Runs it to its end, with its output going where braid's goes. It stays root, since the units
/// confine it and no two distributions agree on a user.
pub fn run(program: &str, arguments: &[&str], deadline: Option<Duration>) -> Result<ExitStatus> {
    let tool = Tool::new(&find(program)?.to_string_lossy());
    let tool = tool.args(["-u", "root"]).args(arguments);
    let tool = deadline.into_iter().fold(tool, Tool::with_deadline);
    let mut command = tool.command();
    for variable in ["NUT_CONFPATH", "NUT_STATEPATH", "NUT_PIDPATH"] {
        command.env(variable, Path::new(DIRECTORY));
    }
    command.env("NUT_QUIET_INIT_UPSNOTIFY", "true");
    command.stdin(Stdio::null());
    command.stdout(Stdio::inherit()).stderr(Stdio::inherit());
    Ok(tool.wait(tool.spawn(&mut command)?, &[])?.status)
}

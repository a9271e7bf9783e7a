//! The system's journal: entries with fields of their own.

use std::os::unix::net::UnixDatagram;
use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result};
use jiff::Timestamp;

use crate::system::files::read_attribute;
use crate::system::process::tool::Tool;

const SOCKET: &str = "/run/systemd/journal/socket";
/// A journal that is stuck must not hold up a lock or an alert.
const PATIENCE: Duration = Duration::from_secs(1);

/// No value may have a line end.
pub fn send(fields: &[(&str, String)]) -> std::io::Result<()> {
    let lines = fields.iter().map(|(name, text)| format!("{name}={text}\n"));
    let socket = UnixDatagram::unbound()?;
    socket.set_write_timeout(Some(PATIENCE))?;
    socket
        .send_to(String::from_iter(lines).as_bytes(), SOCKET)
        .map(drop)
}

pub struct Query<'a> {
    /// `FIELD=VALUE`. An entry has to have each field, with one of the values given for it.
    pub matches: Vec<String>,
    pub fields: &'a [&'a str],
    pub since: Option<Timestamp>,
    pub most: usize,
}

/// The newest entries that match, newest first, as one line of JSON each.
pub fn read(query: &Query<'_>) -> Result<Vec<u8>> {
    let since = query.since.map(|it| it.as_second().max(0));
    Tool::new("journalctl")
        .args(["--no-pager", "--quiet", "--all", "--reverse"])
        .arg("--output=json")
        .arg(format!("--output-fields={}", query.fields.join(",")))
        .arg(format!("--lines={}", query.most))
        .args(since.map(|seconds| format!("--since=@{seconds}")))
        .args(&query.matches)
        .run()
        .context("cannot read the system's journal")
}

/// Whether new entries go to /run, and so end with this boot.
pub fn is_volatile() -> bool {
    read_attribute("/etc/machine-id").is_ok_and(|machine| {
        Path::new(&format!("/run/log/journal/{machine}/system.journal")).exists()
    })
}

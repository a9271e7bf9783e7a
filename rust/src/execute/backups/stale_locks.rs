//! Taking away the locks that a kill or a power cut has left in a repository.
//!
//! `restic unlock` tells whether a lock's process lives by sending it SIGHUP. After a reboot another
//! program may have that number: it would be hung up on, and the lock would stay. So braid looks for
//! itself, and has restic unlock where it sees no other process.

use anyhow::Result;
use serde::Deserialize;

use crate::execute::steps::progress::announce;
use crate::model::CommandLine;
use crate::plan::backups::restic;
use crate::system::host;
use crate::system::process::restic::{Restic, read_text};
use crate::system::process::table;

#[derive(Deserialize)]
struct Lock {
    hostname: String,
    pid: u32,
}

/// Does nothing while a restic of this machine has a lock. That of another machine goes only when it has
/// not been renewed for half an hour.
pub fn remove(tool: &Restic, watch: &(dyn Fn() -> Result<()> + Sync)) -> Result<()> {
    let text_of = |line: CommandLine| tool.run(&line, &[], watch, read_text)?.read;
    // NixOS and the makers' own builds give the program a longer name.
    let living = table::with_name_containing("restic")?;
    if !living.is_empty() {
        for id in text_of(restic("list locks --no-lock --quiet"))?.lines() {
            let lock = serde_json::from_str::<Lock>(&text_of(
                restic("cat --no-lock --quiet lock").arg(id),
            )?);
            if lock.is_ok_and(|it| it.hostname == host::name() && living.contains(&it.pid)) {
                return Ok(());
            }
        }
    }
    announce(&"take away the locks of runs that have died");
    text_of(CommandLine::new(
        "unshare --pid --fork --kill-child restic unlock",
    ))
    .map(drop)
}

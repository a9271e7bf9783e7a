//! Taking away the locks that a kill or a power cut has left in a repository.
//!
//! `restic unlock` tells whether a lock's process lives by sending it SIGHUP. After a reboot another
//! program may have that number: it would be hung up on, and the lock would stay. So braid looks for
//! itself, and has restic unlock where it sees no other process.

use anyhow::Result;

use crate::execute::steps::progress::announce;
use crate::model::CommandLine;
use crate::model::backups::lock;
use crate::plan::backups::restic;
use crate::system::host;
use crate::system::process::restic::{Restic, read_text};
use crate::system::process::table;

/// Does nothing while a restic of this machine may have a lock. That of another machine goes only when
/// it has not been renewed for half an hour.
pub fn remove(tool: &Restic, watch: &(dyn Fn() -> Result<()> + Sync)) -> Result<()> {
    let text_of = |line: CommandLine| {
        let ended = tool.run(&line, &[], watch, read_text)?;
        (ended.read).map(|text| (ended.code == Some(0)).then_some(text))
    };
    // NixOS and the makers' own builds give the program a longer name.
    let living = table::with_name_containing("restic")?;
    if !living.is_empty() {
        let Some(ids) = text_of(restic("list locks --no-lock --quiet"))? else {
            return Ok(());
        };
        for id in ids.lines() {
            // A lock that has gone since it was listed may have been renewed under another name.
            let text = text_of(restic("cat --no-lock --quiet lock").arg(id))?;
            if text.is_none_or(|text| lock::may_be_held(&text, &host::name(), &living)) {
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

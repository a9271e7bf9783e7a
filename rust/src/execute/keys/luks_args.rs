//! Finding out whether cryptsetup takes the `--luks-format-arg` values, before a disk is touched.

use anyhow::{Context, Result};

use crate::system::files;
use crate::system::process::tool::Tool;

pub fn try_out(args: &[String]) -> Result<()> {
    if args.is_empty() {
        return Ok(());
    }
    let trial = files::scratch(32 << 20).context("cannot try the --luks-format-arg values")?;
    let format = Tool::new("cryptsetup luksFormat --type=luks2 --batch-mode --key-file=-")
        .args(args)
        .arg("--luks2-keyslots-size=1m")
        .arg(trial.path());
    let tried = format.run_with(b"trial").map(drop);
    tried.context("cryptsetup does not take the --luks-format-arg values")
}

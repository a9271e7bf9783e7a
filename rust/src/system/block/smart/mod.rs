//! Asking a disk about its health, and having it test itself, through smartctl.

mod answer;
mod defects;
#[cfg(test)]
mod tests;

use std::path::Path;
use std::time::Duration;

use anyhow::{Result, bail};

pub(super) use answer::ASLEEP;

use crate::model::smart::{Smart, TestLength};
use crate::model::text::excerpt;
use crate::system::process::tool::Tool;

/// A dying disk can take half a minute for each question, and a hung one never answers.
const DEADLINE: Duration = Duration::from_secs(120);

fn smartctl() -> Tool {
    Tool::new("smartctl").with_deadline(DEADLINE)
}

/// The option with which smartctl leaves a sleeping disk alone, and exits with [`ASLEEP`].
pub(super) fn unless_asleep() -> String {
    format!("--nocheck=standby,{ASLEEP}")
}

/// A disk that sleeps is left asleep.
pub fn read(disk: &Path) -> Smart {
    ask(smartctl().arg(unless_asleep()), disk)
}

pub fn wake_and_read(disk: &Path) -> Smart {
    ask(smartctl(), disk)
}

fn ask(smartctl: Tool, disk: &Path) -> Smart {
    let questions = "--json=c --info --health --capabilities --attributes --log=xerror,error \
        --log=selftest";
    // Its exit code is in the JSON too, and is not 0 for a disk that merely has an old error in its
    // log.
    match smartctl.args(questions.split(' ')).arg(disk).output() {
        Ok(output) => answer::parse(&output.stdout),
        Err(error) => answer::unknown(&format!("{error:#}")),
    }
}

/// The disk goes on with it by itself, in the gaps of its other work.
pub fn start_test(disk: &Path, length: TestLength) -> Result<()> {
    let output = (smartctl().arg(format!("--test={length}")).arg(disk)).output()?;
    let said = String::from_utf8_lossy(&output.stdout);
    // smartctl also exits 0 for some disks that have no self-test, and its JSON does not tell.
    if !said.contains("has begun") {
        let why = said.lines().rfind(|line| !line.trim().is_empty());
        bail!(
            "smartctl could not start it: {}",
            excerpt(why.unwrap_or_default(), 200)
        );
    }
    Ok(())
}

pub fn abort_test(disk: &Path) -> Result<()> {
    smartctl().arg("--abort").arg(disk).run().map(drop)
}

//! Whether `auto_replace` would have a spare for each member.

use super::Check;
use crate::config::Config;
use crate::model::text::list;
use crate::model::{Command, Remedy};
use crate::report::Report;

const NAME: &str = "auto_replace";

pub fn check(config: &Config, report: &Report) -> Option<Check> {
    let evidence = Some(&report.evidence).filter(|_| config.auto_replace.enable)?;
    if report.pool().is_none() {
        return Some(Check::skip(NAME, "the pool is not mounted"));
    }
    let without_spare = evidence.disks.iter().filter(|disk| {
        let size = disk.device.as_ref().map(|device| device.size);
        size.is_some_and(|size| evidence.facts.smallest_ready_spare(size).is_none())
    });
    Some(match list(without_spare.map(|disk| &disk.name)) {
        none if none.is_empty() => Check::ok(
            NAME,
            format!(
                "a spare steps in for any member after {} seconds",
                config.auto_replace.after_sec
            ),
        ),
        names => Check::warn(
            NAME,
            format!("no spare is ready and large enough to replace {names}"),
            Remedy::Run(Command::SpareAdd, "adds one"),
        ),
    })
}

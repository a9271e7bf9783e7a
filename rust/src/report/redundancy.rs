//! How much the pool can lose: `braid redundancy`, and the same figures in `status`.

use serde_json::{Value, json};

use super::Report;
use crate::model::capacity::is_worth_telling;
use crate::model::text::{bytes, count, list};

/// `None` unless the pool is mounted.
pub fn line(report: &Report) -> Option<String> {
    let (pool, losses) = (
        report.pool()?,
        report.evidence.facts.further_losses_survived()?,
    );
    let losses = match losses {
        0 => "the next disk to fail loses files".into(),
        _ if pool.gone().next().is_some() => format!("{} can fail", count(losses, "more disk")),
        _ if pool.can_remirror() => {
            format!(
                "{} can fail, and the others could take over",
                count(losses, "disk")
            )
        }
        _ => format!(
            "{} can fail, and would have to be replaced",
            count(losses, "disk")
        ),
    };
    let lacking = if pool.lacks_copies() {
        ", and some chunks have fewer"
    } else {
        ""
    };
    Some(format!("{}{lacking}; {losses}", pool.copies()))
}

/// `None` unless some disk is too large for the others.
pub fn unusable_line(report: &Report) -> Option<String> {
    let pool = report.pool()?;
    let parts = report.evidence.disks.iter().filter_map(|disk| {
        let unusable = pool.unusable(disk.device.as_ref()?);
        is_worth_telling(unusable, pool.capacity())
            .then(|| format!("{} of {}", bytes(unusable), disk.name))
    });
    let parts = Some(list(parts)).filter(|parts| !parts.is_empty())?;
    Some(format!(
        "{parts}, since the other disks have no room for its copies"
    ))
}

/// Of a locked pool only the copies on record are known, and `null` where there are none.
pub fn json(report: &Report) -> Value {
    let (facts, pool) = (&report.evidence.facts, report.pool());
    let copies = pool.map(|pool| pool.copies()).or(facts.recorded_copies());
    json!({
        "data_copies": copies.map(|copies| copies.data),
        "metadata_copies": copies.map(|copies| copies.metadata),
        "disks_that_can_fail": facts.further_losses_survived(),
        "can_remirror": pool.map(|pool| pool.can_remirror()),
    })
}

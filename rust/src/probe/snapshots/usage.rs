//! What takes the space, without quotas.

use std::collections::HashMap;
use std::time::Instant;

use anyhow::{Result, ensure};

use super::top::PoolTop;
use crate::model::ChunkKind;
use crate::model::snapshots::Usage;

/// Reads the tree of every subvolume once, and that of no snapshot: what snapshots alone hold is the
/// data that no subvolume has. It fails when it passes the `deadline`.
pub fn measure(top: &PoolTop, deadline: Option<Instant>) -> Result<Usage> {
    top.filesystem.sync()?;
    let (catalog, chunks) = (top.catalog()?, top.filesystem.chunks()?);
    // The last subvolume that each extent was counted for.
    let (mut counted, mut in_subvolumes, mut subvolumes) = (HashMap::new(), 0, Vec::new());
    for subvolume in &catalog.subvolumes {
        let mut own = 0;
        top.filesystem
            .each_data_extent(subvolume.id, |start, bytes| {
                ensure!(
                    deadline.is_none_or(|it| Instant::now() < it),
                    "it takes too long"
                );
                match start.map(|start| counted.insert(start, subvolume.id)) {
                    Some(Some(last)) if last == subvolume.id => {}
                    Some(None) => (own, in_subvolumes) = (own + bytes, in_subvolumes + bytes),
                    _ => own += bytes,
                }
                Ok(())
            })?;
        subvolumes.push((subvolume.path.clone(), own));
    }
    let used = |kind| {
        chunks
            .iter()
            .filter(|it| it.kind == kind)
            .map(|it| it.used)
            .sum::<u64>()
    };
    Ok(Usage {
        subvolumes,
        snapshots_alone: match catalog.series.is_empty() {
            true => 0,
            false => used(ChunkKind::Data).saturating_sub(in_subvolumes),
        },
        metadata: used(ChunkKind::Metadata) + used(ChunkKind::System),
    })
}

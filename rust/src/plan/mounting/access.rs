//! What a mount is allowed to lack, and what an unfinished operation changes about that.

use crate::model::{DiskName, Facts, Intent, Journal, LuksUuid, Milestone};

/// The flags of `braid unlock` that allow a mount without every member.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Access {
    pub allow_degraded: bool,
    pub read_only: bool,
    pub keep: Option<DiskName>,
    pub readmit: Option<DiskName>,
    /// Not a flag: there is a journal, and nobody can tell which disks it was adding.
    pub is_journal_unreadable: bool,
}

/// How an unfinished operation changes which disks a mount should expect.
#[derive(Clone, Debug, Default)]
pub struct PendingChange {
    /// Disks that are not in pool.json but may be in the filesystem.
    pub joining: Vec<(LuksUuid, DiskName)>,
    /// Members that may have left the filesystem already.
    pub leaving: Vec<LuksUuid>,
    /// A stale member whose old contents have been given up.
    pub rebuilding: Option<LuksUuid>,
    /// The disk that the operation will take for current once it has checked it.
    pub awaiting_check: Option<LuksUuid>,
    /// A replace may be under way, whose target btrfs would miss.
    pub replacing: bool,
}

impl PendingChange {
    /// For an unreadable journal: assumes that any attached disk which could be this pool's may have
    /// joined, and that any member may have left.
    pub fn guessed(facts: &Facts) -> Self {
        let membership = &facts.membership;
        let headers = facts.disks.iter().filter_map(|disk| disk.header());
        let possible = headers.filter(|header| {
            let other_pool = header
                .token
                .record()
                .is_some_and(|record| membership.fsid.is_some() && record.fsid != membership.fsid);
            !other_pool
                && !membership.former.contains(&header.uuid)
                && !membership.disks.contains_key(&header.uuid)
        });
        let named = possible.filter_map(|header| Some((header.uuid, header.name()?)));
        Self {
            joining: named
                .filter(|(_, name)| membership.named(name).is_none())
                .collect(),
            leaving: membership.disks.keys().copied().collect(),
            rebuilding: None,
            awaiting_check: None,
            replacing: true,
        }
    }

    pub fn of(journal: &Journal) -> Self {
        let intent = &journal.intent;
        let rebuilding = match intent {
            Intent::Rejoin(rejoining) if journal.has(Milestone::StaleCopyDiscarded) => {
                Some(rejoining.uuid)
            }
            _ => None,
        };
        Self {
            joining: intent
                .new_disks()
                .iter()
                .map(|disk| (disk.uuid, disk.name.clone()))
                .collect(),
            leaving: intent
                .leaving()
                .and_then(|old| old.uuid)
                .into_iter()
                .collect(),
            replacing: rebuilding.is_some() || matches!(intent, Intent::Replace { .. }),
            rebuilding,
            awaiting_check: intent
                .rebuilt()
                .filter(|_| !journal.has(Milestone::RebuiltDiskReadmitted)),
        }
    }
}

/// The flags of `braid recover` that allow a degraded mount and cancelling a paused balance.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Recovery {
    pub allow_degraded: bool,
    pub cancel_balance: bool,
}

impl Recovery {
    pub fn access(&self) -> Access {
        Access {
            allow_degraded: self.allow_degraded,
            ..Access::default()
        }
    }
}

//! Whether the pool has its redundancy, in one word.

use super::disk_rows::DiskState;
use super::evidence::Evidence;
use crate::model::MemberState;

#[derive(Clone, Copy, Debug, PartialEq, Eq, strum::EnumIter, strum::IntoStaticStr)]
#[strum(serialize_all = "snake_case")]
pub enum Status {
    /// Every member is present and current, and no chunk lacks a copy that the pool could hold.
    Intact,
    Degraded,
    NotMounted,
}

impl Status {
    pub fn of(evidence: &Evidence) -> Self {
        let is_out = |state: &DiskState| match state {
            DiskState::Member(MemberState::NotInPool) => evidence.operation.is_none(),
            state => state.is_out() || state.is_behind(),
        };
        match evidence.pool() {
            None => Self::NotMounted,
            Some(pool) if pool.lacks_copies() || pool.gone().count() > 0 => Self::Degraded,
            Some(_) if evidence.disks.iter().any(|disk| is_out(&disk.state)) => Self::Degraded,
            Some(_) => Self::Intact,
        }
    }

    pub fn word(self) -> &'static str {
        self.into()
    }
}

//! What a file in `checks/` declares.

use serde_json::Value;

use super::acks::Acks;
use super::cause::{Cause, CauseKind, CauseType};
use super::evidence::Evidence;
use super::finding::Finding;
use crate::model::Pool;

pub struct Check {
    pub find: fn(&Evidence) -> Vec<Finding>,
    /// The types of cause that the file defines.
    pub causes: &'static [Registration],
}

/// A [`CauseType`] as a value, so that types can be listed.
pub struct Registration {
    pub type_name: &'static str,
    pub parse: fn(Value) -> serde_json::Result<Cause>,
    pub expire_acks: fn(&mut Acks, &Evidence, &Pool),
    pub note_baseline: fn(&mut Acks, &Evidence, &Pool),
}

impl Registration {
    pub const fn of<T: CauseType + CauseKind>() -> Self {
        Self {
            type_name: T::TYPE,
            parse: |fields| serde_json::from_value::<T>(fields).map(Cause::from),
            expire_acks: T::expire_acks,
            note_baseline: T::note_baseline,
        }
    }
}

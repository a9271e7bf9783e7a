//! A finding as an alert holds it: what happened, in a form that outlasts the facts.
//!
//! Each kind of cause is a struct beside the check that raises it. Its fields are in
//! `status --json`, in the latch and on `alert_command`'s stdin, so they are only ever added to,
//! with a default.

use std::any::Any;
use std::fmt::{self, Debug};
use std::ops::Deref;
use std::sync::Arc;

use serde::Serialize;
use serde::de::DeserializeOwned;
use serde_json::Value;

use super::acks::Acks;
use super::evidence::Evidence;
use super::severity::Severity;
use crate::model::text::printable;
use crate::model::{Devid, Facts, LuksUuid, Pool, Remedy};

/// What holds for every cause of one type.
pub trait CauseType: Serialize + DeserializeOwned {
    /// The value of `type`.
    const TYPE: &str;

    /// Drops the ack of a condition that has ended, so that it alerts again if it returns. It is
    /// called for a pool in service, and is needed only by a type that has its own
    /// [`CauseKind::acknowledge`].
    fn expire_acks(_acks: &mut Acks, _evidence: &Evidence, _pool: &Pool) {}

    /// What an ack notes of the mounted pool, whether or not a cause of this type is active.
    fn note_baseline(_acks: &mut Acks, _evidence: &Evidence, _pool: &Pool) {}
}

/// What one cause says, and how an ack silences it.
pub trait CauseKind: StoredCause {
    /// What happened.
    fn describe(&self) -> String;

    fn remedy(&self) -> Remedy;

    fn severity(&self) -> Severity;

    /// The remedy as `status` and `doctor` give it.
    fn remedy_in_report(&self) -> Remedy {
        self.remedy()
    }

    /// Whether its remedy works only on a mounted pool.
    fn needs_mounted_pool(&self) -> bool {
        false
    }

    /// The btrfs device that it is about, with its disk where that is known.
    fn device(&self) -> Option<(Devid, Option<LuksUuid>)> {
        None
    }

    /// Tells it from other causes of its type.
    fn subject(&self) -> String {
        self.device()
            .map(|(devid, _)| devid.to_string())
            .unwrap_or_default()
    }

    /// Two causes with the same key are older and newer evidence of one thing.
    fn key(&self) -> String {
        format!("{} {}", self.type_name(), self.subject())
    }

    /// A detail that makes the cause worth announcing again if it changes under the same `key`,
    /// such as another disk with the same devid.
    fn variety(&self) -> String {
        self.device()
            .and_then(|(_, uuid)| uuid)
            .map(|uuid| uuid.to_string())
            .unwrap_or_default()
    }

    /// The `Finding::kind`s that report the same fault for as long as it lasts. Empty for a one-off
    /// event.
    fn lasts_as(&self) -> &'static [&'static str] {
        &[]
    }

    /// Whether each `subject` has a finding of its own, so that another's says nothing of this one.
    fn lasts_by_subject(&self) -> bool {
        false
    }

    /// Whether a finding in `lasts_as` would be found now if the fault still existed. If so and
    /// there is none, the fault is over. If not, as with a locked pool, that is unknown.
    fn would_be_seen(&self, _evidence: &Evidence) -> bool {
        false
    }

    /// What an ack notes in `Acks::causes`. A type that can recur with no check of a mounted pool in
    /// between adds what tells one occurrence from the next.
    fn ack_key(&self) -> String {
        self.key()
    }

    fn is_acknowledged(&self, acks: &Acks) -> bool {
        acks.causes.contains(&self.ack_key())
    }

    /// Unless a type has its own way, an ack lasts until no finding raises the cause any more.
    fn acknowledge(&self, acks: &mut Acks, _facts: &Facts) {
        acks.causes.insert(self.ack_key());
    }
}

/// The part of [`CauseType`] that can be called through the trait object in a [`Cause`].
pub trait StoredCause: Any + Debug + Send + Sync {
    fn type_name(&self) -> &'static str;
    fn fields(&self) -> Value;
}

impl<T: CauseType + Debug + Send + Sync + 'static> StoredCause for T {
    fn type_name(&self) -> &'static str {
        T::TYPE
    }

    fn fields(&self) -> Value {
        // It fails only for a path that is not UTF-8, and the configuration holds none.
        serde_json::to_value(self).unwrap_or_default()
    }
}

/// A cause of any type.
#[derive(Clone, Debug)]
pub struct Cause(Arc<dyn CauseKind>);

impl Cause {
    pub fn downcast<T: CauseKind>(&self) -> Option<&T> {
        (&*self.0 as &dyn Any).downcast_ref()
    }

    /// The remedy, as a sentence of its own.
    pub fn action(&self) -> String {
        let mut action = self.remedy().to_string();
        action
            .get_mut(..1)
            .into_iter()
            .for_each(str::make_ascii_uppercase);
        action
    }
}

impl<T: CauseKind> From<T> for Cause {
    fn from(kind: T) -> Self {
        Self(Arc::new(kind))
    }
}

impl Deref for Cause {
    type Target = dyn CauseKind;

    fn deref(&self) -> &Self::Target {
        &*self.0
    }
}

impl PartialEq for Cause {
    fn eq(&self, other: &Self) -> bool {
        self.type_name() == other.type_name() && self.fields() == other.fields()
    }
}

/// What happened, as one line that is safe to print.
impl fmt::Display for Cause {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&printable(&self.describe()))
    }
}

//! What the planner returns.

use crate::model::{Intent, Refusal};
use crate::plan::{KeyUse, MapperStep, MountStep, Step};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    pub steps: Vec<Step>,
    pub warnings: Vec<String>,
    /// What the person gives up by going on. They are asked first.
    pub data_loss_warning: Option<String>,
}

impl Plan {
    /// The key that its steps need, if any does.
    pub fn key_use(&self) -> Option<KeyUse> {
        let uses = || self.steps.iter().filter_map(|step| step.rules().key);
        uses()
            .find(|key| *key == KeyUse::Passphrase)
            .or_else(|| uses().next())
    }

    /// What to do before looking again: one step, or the same step for several disks.
    pub fn next_steps(&self) -> &[Step] {
        let go_together = |one: &Step, next: &Step| {
            // Why a disk is left out can be known from its mapper alone, and a fresh plan would
            // open it again.
            let leaves_out = matches!(
                (one, next),
                (
                    Step::Mapper(MapperStep::Close(_)),
                    Step::Mount(MountStep::Mount(_))
                )
            );
            leaves_out || (one.rules().is_per_disk && one.is_same_kind(next))
        };
        self.steps.chunk_by(go_together).next().unwrap_or_default()
    }
}

impl From<Vec<Step>> for Plan {
    fn from(steps: Vec<Step>) -> Self {
        Self {
            steps,
            ..Self::default()
        }
    }
}

pub type Planned = Result<Plan, Refusal>;

/// A change that has passed its preflight, with what the person is told before they agree to it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Proposal {
    pub intent: Intent,
    /// The disks concerned, then what becomes of the pool.
    pub summary: Vec<String>,
    pub warnings: Vec<String>,
}

//! What the planner returns.

use crate::model::{Intent, Refusal};
use crate::plan::{KeyUse, MapperStep, MountStep, Step};

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Plan {
    pub steps: Vec<Step>,
    pub warnings: Vec<String>,
    /// The data that is lost by going on. The person has to confirm it before any step is taken.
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

    /// The steps to take before the next probe: one step, or the same kind of step for several
    /// disks.
    pub fn next_steps(&self) -> &[Step] {
        let go_together = |one: &Step, next: &Step| {
            // The mount follows a close with no probe in between. The reason to leave a disk out
            // may be its superblock, which can be read only while its mapper is open, so a fresh
            // plan would open it again.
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

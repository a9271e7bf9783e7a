//! Success needs evidence: the check that ends a rebuild, and what an operation that has ended
//! still has to own up to.

use crate::model::text::list;
use crate::model::{
    Command, DiskName, Facts, Intent, Journal, LuksUuid, Milestone, Pool, Refusal, Remedy,
    SoundnessRemedy, VerifiedCopy,
};
use crate::plan::{PoolStep, Step, Verifying};

/// btrfs leaves out what it cannot read, and still reports that the rebuild has succeeded.
pub(super) fn check_rebuilt(
    journal: &Journal,
    pool: &Pool,
    name: &DiskName,
    uuid: LuksUuid,
) -> Option<Step> {
    let has_failed_reads = pool
        .devices
        .iter()
        .any(|device| device.errors.read_io_errs > 0);
    let has_failed_writes = pool
        .device_of(uuid)
        .is_some_and(|device| device.errors.failed_writes() > 0);
    let is_owed = journal.verification.is_none() || !pool.holds(uuid);
    is_owed.then(|| {
        Step::Pool(PoolStep::Verify(Verifying {
            name: name.clone(),
            uuid,
            compares_copies: journal.has_seen_read_errors || has_failed_reads || has_failed_writes,
            precedes_rebuild: false,
        }))
    })
}

/// Owed before the copies of a disk that is gone are made anew from one that is behind.
pub(super) fn name_doubtful_files(journal: &Journal, facts: &Facts, pool: &Pool) -> Option<Step> {
    let is_restoring_copies = pool.gone().any(|device| journal.intent.is_about(device));
    (is_restoring_copies
        && !facts.behind_in_use().is_empty()
        && !journal.has(Milestone::DoubtfulFilesNamed))
    .then_some(Step::Pool(PoolStep::NameDoubtfulFiles))
}

/// Why an operation that has taken all its steps has not left every copy good.
pub fn shortfall(journal: &Journal, facts: &Facts) -> Option<Refusal> {
    let intent = &journal.intent;
    let keep = intent
        .leaving()
        .map(|old| format!(" Keep {} as it is for now.", old.name))
        .unwrap_or_default();
    let refusal = |why: String, remedy: Remedy| {
        Refusal::new(
            format!("the operation ({intent}) has ended, but {why}.{keep}"),
            remedy,
        )
    };

    let mut behind = facts.behind_in_use();
    if let Intent::Rejoin(rejoining) = intent {
        behind.retain(|uuid| *uuid == rejoining.uuid);
    }
    if let Some(&first) = behind.first() {
        let names = list(behind.iter().map(|uuid| facts.membership.name_of(*uuid)));
        let disk = facts.membership.argument_for(first);
        let remedy = match journal.verified_copy() {
            Some(VerifiedCopy::Unproven | VerifiedCopy::Differs)
                if matches!(intent, Intent::Rejoin(_)) =>
            {
                Remedy::Run(Command::Status, "says what stands in the way")
            }
            _ => SoundnessRemedy::CatchUp(disk).into(),
        };
        return Some(refusal(format!("{names} may lack some writes"), remedy));
    }

    journal
        .verification
        .filter(|verification| verification.found_damage && !intent.accepts_damage())
        .map(|_| {
            refusal(
                "some data has no good copy".into(),
                SoundnessRemedy::SeeWhatIsDamaged.into(),
            )
        })
}

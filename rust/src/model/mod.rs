//! Validated types and the arithmetic on them. Nothing here touches the outside.

mod asked_copies;
mod auto_unlock;
pub mod backups;
pub mod capacity;
mod command_line;
pub mod copies;
#[cfg(test)]
pub mod damage;
mod destination;
pub mod discovery;
mod disk;
pub mod drive;
mod emptiest_chunk;
#[cfg(test)]
pub mod examples;
mod facts;
pub mod fans;
mod folder;
mod ids;
mod intent;
mod job;
mod journal;
pub mod json;
pub mod keys;
pub mod log;
mod membership;
mod open_pool;
pub mod paths;
mod pool;
mod progress;
mod rebuild_room;
mod record;
mod redundancy;
mod refusal;
mod remedy;
pub mod scrub;
mod secret;
pub mod smart;
pub mod snapshots;
pub mod soundness;
mod survival;
pub mod text;
mod upkeep;
pub mod ups;

pub use asked_copies::AskedCopies;
pub use auto_unlock::{AutoUnlockFailure, AutoUnlockTries};
pub use command_line::CommandLine;
pub use destination::{DeliveryFailure, DestinationStatus};
pub use disk::{Content, Disk, DiskInspection, Header, KeyArea, Mapper, StoredHeader, Superblock};
pub use emptiest_chunk::EmptiestChunk;
pub use facts::{Facts, HUNG_AFTER, MemberState, Mounted};
pub use folder::{FolderFault, FolderProblem, FolderSettings, FoundFolder};
pub use ids::{Devid, DiskName, Fsid, LuksUuid};
pub use intent::{Formatting, Intent, LeavingDevice, NewDisk, Rejoining};
pub use job::{JobKind, JobResult, JobStatus};
pub use journal::{
    Copied, Journal, Milestone, OperationFailure, ReadBack, ShortWay, Verification, VerifiedCopy,
};
pub use membership::{Hardware, Member, Membership};
pub use open_pool::OpenPool;
pub use pool::{
    ChunkPlacement, Chunks, ErrorCounters, ExclusiveOp, Pool, PoolDevice, Presence, Replace, Stripe,
};
pub use progress::Progress;
pub use rebuild_room::RoomShortfall;
pub use record::{Absence, Absences, Token, TokenRecord, merge_absences};
pub use redundancy::{ChunkKind, CopyCount, Profile, Redundancy};
pub use refusal::Refusal;
pub use remedy::{
    AbsentDisk, BackupRemedy, Command, DiskArgument, DiskRemedy, KeyRemedy, MountRemedy, Opener,
    OperationRemedy, PowerRemedy, RecordRemedy, Remedy, ScrubRemedy, SetupRemedy, SmartRemedy,
    SnapshotRemedy, SoundnessRemedy, SpaceRemedy, SpareRemedy,
};
pub use secret::{Key, MAX_KEY_FILE_BYTES, MAX_PASSPHRASE_BYTES};
pub use upkeep::{Due, Upkeep};

/// Property tests run the same cases every time.
#[cfg(test)]
pub fn seeded(cases: u32) -> proptest::test_runner::Config {
    use proptest::test_runner::{Config, RngSeed};
    Config {
        cases,
        rng_seed: RngSeed::Fixed(1),
        failure_persistence: None,
        ..Config::default()
    }
}

//! Validated types and the arithmetic on them. Nothing here touches the outside.

mod auto_unlock;
pub mod capacity;
mod command_line;
pub mod copies;
#[cfg(test)]
pub mod damage;
mod destination;
pub mod discovery;
mod disk;
mod emptiest_chunk;
#[cfg(test)]
pub mod examples;
mod facts;
mod ids;
mod intent;
mod job;
pub mod json;
mod membership;
mod open_pool;
pub mod paths;
mod pool;
mod progress;
mod rebuild_room;
mod record;
mod refusal;
mod remedy;
pub mod scrub;
mod secret;
pub mod smart;
pub mod soundness;
pub mod text;
mod upkeep;

pub use auto_unlock::AutoUnlockFailure;
pub use command_line::CommandLine;
pub use destination::{DeliveryFailure, DestinationStatus};
pub use disk::{Content, Disk, DiskInspection, Header, KeyArea, Mapper, Superblock};
pub use emptiest_chunk::EmptiestChunk;
pub use facts::{Facts, HUNG_AFTER, MemberState, Mounted};
pub use ids::{Devid, DiskName, Fsid, LuksUuid};
pub use intent::{
    Formatting, Intent, Journal, LeavingDevice, Milestone, NewDisk, OperationFailure, ReadBack,
    Rejoining, Verification, VerifiedCopy,
};
pub use job::{JobKind, JobResult, JobStatus};
pub use membership::{Hardware, Member, Membership};
pub use open_pool::OpenPool;
pub use pool::{
    ChunkKind, ChunkPlacement, Chunks, ErrorCounters, ExclusiveOp, Pool, PoolDevice, Presence,
    Profile, Replace, Stripe,
};
pub use progress::Progress;
pub use rebuild_room::RoomShortfall;
pub use record::{Absence, Absences, Token, TokenRecord, merge_absences};
pub use refusal::Refusal;
pub use remedy::{
    AbsentDisk, Command, DiskArgument, DiskRemedy, KeyRemedy, MountRemedy, Opener, OperationRemedy,
    RecordRemedy, Remedy, ScrubRemedy, SetupRemedy, SoundnessRemedy, SpaceRemedy,
};
pub use secret::{
    KEY_FILE_SLOT, Key, KeyKind, MAX_KEY_FILE_BYTES, MAX_PASSPHRASE_BYTES, PASSPHRASE_SLOT,
};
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

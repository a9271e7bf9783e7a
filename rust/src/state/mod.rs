//! The state directory and the locks.

pub mod acks;
pub mod alerts;
pub mod assessments;
pub mod auto_unlock;
pub mod backups;
pub mod fans;
pub mod header_backups;
pub mod journal;
pub mod locks;
pub mod log;
pub mod membership;
pub mod mounts;
pub mod out_since;
pub mod outbox;
pub mod ports;
pub mod smart;
pub mod smart_answers;
pub mod snapshots;
pub mod sound_at;
pub mod soundness;
pub mod store;
pub mod unrecorded;
pub mod ups;
pub mod valid_config;

//! The state directory and the locks.

pub mod acks;
pub mod alerts;
pub mod assessments;
pub mod auto_unlock;
pub mod backups;
pub mod journal;
pub mod locks;
pub mod membership;
pub mod out_since;
pub mod outbox;
pub mod soundness;
pub mod store;
pub mod unrecorded;
pub mod valid_config;

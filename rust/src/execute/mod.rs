//! Carries plans out: look, plan, take the first step, and look again, until nothing is owed.

mod auto_replace;
mod auto_unlock;
pub mod backups;
mod change;
mod changed;
mod commit;
mod conclusion;
mod dialog;
pub mod discover;
mod dropouts;
mod executor;
pub mod fan_control;
pub mod folders;
mod hardware_checks;
mod headers;
mod keyring;
mod keys;
mod lifecycle;
pub mod locate;
mod lock;
pub mod ports;
pub mod power;
mod run_plan;
pub mod snapshots;
mod steps;
mod unlock;

pub use auto_replace::{MissingSince, await_unfit_member, due_for_replacement};
pub use auto_unlock::auto_unlock;
pub use changed::has_changed_anything;
pub use dialog::{Dialog, KeyRequest, Outcome, Overrides, list_step};
pub use dropouts::record_dropouts;
pub use executor::{Executor, run};
pub use keys::{key_file_in, tang_sealer, unattended, verify, wrong_key};
pub use lock::{Locking, lock, plan_lock};
pub use steps::mount::seal_mount_point;

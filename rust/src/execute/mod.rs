//! Carries plans out: look, plan, take the first step, and look again, until nothing is owed.

mod change;
mod changed;
mod conclusion;
mod dialog;
pub mod discover;
mod dropouts;
mod enroll;
mod executor;
mod keys;
mod lifecycle;
mod lock;
mod run_plan;
mod steps;
mod unlock;

pub use changed::has_changed_anything;
pub use dialog::{Dialog, KeyRequest, Outcome};
pub use dropouts::record_dropouts;
pub use enroll::key_file_in;
pub use executor::{Executor, run};
pub use lock::{Locking, lock, plan_lock};
pub use steps::mount::seal_mount_point;
pub use unlock::wait_for_key_and_disks;

//! Backing the pool up with restic, testing that, and bringing files back.
//!
//! None of it has a journal. restic keeps what it has stored, a repository shows a backup only when it is
//! whole, and what a kill leaves on the pool is in a scratch directory that the next run clears.

mod fetch;
mod heal;
mod history;
mod init;
mod merge;
mod prune;
mod repository;
mod restore;
mod run;
mod scratch;
mod secrets;
mod stale_locks;
mod turn;
mod verify;
mod view;

pub use heal::{Healing, heal};
pub use history::versions;
pub use init::init;
pub use repository::run_stock_restic;
pub use restore::restore;
pub use run::{Ending, preview, run};
pub use secrets::check as check_secrets;
pub use turn::tidy;
pub use verify::verify;

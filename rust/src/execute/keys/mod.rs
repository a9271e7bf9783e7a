//! Getting keys, opening disks with them, and changing them.

mod carry;
mod change;
mod enroll;
pub(super) mod luks_args;
mod new_key;
mod obtain;
mod open;
mod prove;
pub mod unattended;
pub mod verify;

pub(super) use carry::tell_gaps;
pub use enroll::key_file_in;
pub use new_key::tang_sealer;
pub use prove::wrong_key;

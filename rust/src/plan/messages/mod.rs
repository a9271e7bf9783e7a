//! Which messages are owed to whom, when each may go, and what it says.
//!
//! Everything that is worth telling becomes a [`Notice`] in the [`Outbox`]. A recipient gets all the
//! notices that it is owed in one [`Message`].

mod follow_up;
mod notice;
mod outbox;
mod pacing;
mod power;
#[cfg(test)]
mod tests;
mod wording;

pub use notice::{News, Notice};
pub use outbox::{AlertIdentity, Outbox, identity};
pub use pacing::doubling_pause;
pub use wording::Message;

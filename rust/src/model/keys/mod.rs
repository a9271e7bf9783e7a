//! What opens a disk. A slot's number proves nothing and its label can be forged, so both only say
//! where to look: what a key opens is known from trying it.

mod at_hand;
mod change;
#[cfg(test)]
pub mod examples;
mod kind;
mod label;
mod pool_keys;
pub mod recovery_key;
mod seal;
mod slots;
#[cfg(test)]
mod tests;

pub use at_hand::{HeldKey, KeysAtHand};
pub use change::{KeyChange, KeyGoal, KeyRemoval, ProvenKey};
pub use kind::KeyKind;
pub use label::KeyLabel;
pub use pool_keys::{KeyGap, PoolKeys};
pub use seal::{Pcrs, Seal, SealedTo, Sealer, TangUrl, advertised_keys};
pub use slots::{KeySlot, KeySlots, LABELLING_SUBSYSTEM, PASSPHRASE_SLOT, SlotId};

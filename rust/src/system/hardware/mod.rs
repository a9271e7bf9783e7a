//! The network card, the clock and the speaker.

pub mod magic_packet;
pub mod nic;
pub mod rtc;
pub mod speaker;
pub mod ups;

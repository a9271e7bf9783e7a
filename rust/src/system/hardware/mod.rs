//! The network card, the clock and the speaker.

pub mod nic;
pub mod rtc;
pub mod speaker;

//! The network card, the clock, the speaker, the fan and the enclosures.

pub mod enclosure;
pub mod fan;
pub mod magic_packet;
pub mod nic;
pub mod resume;
pub mod rtc;
pub mod speaker;
pub mod ups;

//! The chunk that a balance frees with the least work.

/// Some chunk of this kind is less full than this.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct EmptiestChunk {
    pub is_metadata: bool,
    pub below_percent: u8,
}

impl EmptiestChunk {
    /// The argument of `btrfs balance start` that frees it.
    pub fn filter(self) -> String {
        format!(
            "-{}usage={},limit=1",
            if self.is_metadata { 'm' } else { 'd' },
            self.below_percent
        )
    }
}

//! The copies that an owner asks for.

use super::{CopyCount, Redundancy, Refusal};

/// `--data` and `--metadata`, as far as they were given.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct AskedCopies {
    pub data: Option<CopyCount>,
    pub metadata: Option<CopyCount>,
}

impl AskedCopies {
    pub fn is_empty(self) -> bool {
        self == Self::default()
    }

    /// What is not given stays, but that the metadata rises with the data: no file can be found
    /// without it.
    pub fn applied_to(self, before: Redundancy) -> Result<Redundancy, Refusal> {
        let data = self.data.unwrap_or(before.data);
        let metadata = self.metadata.unwrap_or(before.metadata.max(data));
        if metadata < data {
            return Err(Refusal::by_hand(
                format!(
                    "{data} of the data are of no use with {} of the metadata, without which no \
                     file can be found",
                    metadata.word()
                ),
                "give --metadata at least as many as --data.",
            ));
        }
        Ok(Redundancy { data, metadata })
    }
}

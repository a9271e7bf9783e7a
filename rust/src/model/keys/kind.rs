//! The kinds of key.

use serde::{Deserialize, Serialize};

/// It is displayed as a noun: "the {kind}".
#[derive(
    Clone,
    Copy,
    Debug,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    strum::Display,
    strum::EnumIter,
)]
#[serde(rename_all = "snake_case")]
pub enum KeyKind {
    #[strum(to_string = "passphrase")]
    Passphrase,
    #[strum(to_string = "recovery key")]
    Recovery,
    #[strum(to_string = "key file")]
    KeyFile,
    #[strum(to_string = "TPM2 key")]
    Tpm2,
    #[strum(to_string = "Tang key")]
    Tang,
    /// A slot that braid cannot account for.
    #[strum(to_string = "unknown key")]
    Unknown,
}

impl KeyKind {
    /// The word in commands, in the configuration and in JSON.
    pub fn word(self) -> &'static str {
        match self {
            Self::Passphrase => "passphrase",
            Self::Recovery => "recovery",
            Self::KeyFile => "key_file",
            Self::Tpm2 => "tpm2",
            Self::Tang => "tang",
            Self::Unknown => "unknown",
        }
    }

    /// Whether a person can type it, and so needs no stick, chip or server that may be gone.
    pub fn is_typed(self) -> bool {
        matches!(self, Self::Passphrase | Self::Recovery)
    }

    pub fn is_sealed(self) -> bool {
        matches!(self, Self::Tpm2 | Self::Tang)
    }
}

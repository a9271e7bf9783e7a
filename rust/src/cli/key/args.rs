//! The arguments of `braid key`.

use std::path::PathBuf;

use anyhow::Result;

use crate::cli::dialog::{ChangeArgs, Terminal};
use crate::cli::key_source::{KeyArgs, PassphraseArgs};
use crate::model::DiskName;
use crate::model::keys::{KeyKind, Pcrs, TangUrl};
use crate::plan;

#[derive(Debug, clap::Subcommand)]
pub enum Action {
    /// Show what opens each disk, and where the disks differ
    ///
    /// It reads every disk's LUKS header, needs no key, and changes nothing.
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Give every disk a new passphrase
    ///
    /// The old one goes only when the new one has opened every disk. Where some disks have another
    /// passphrase already, give that as the new one. The recovery key or the key file can stand in
    /// for a passphrase that is forgotten.
    ChangePassphrase(ChangePassphrase),
    /// Let another key open the pool, in the place of any earlier one of its kind
    #[command(subcommand)]
    Add(Add),
    /// Take a kind of key off every disk, also one that is lost
    ///
    /// It asks for a passphrase or recovery key that stays, which has to open every disk.
    Remove(Remove),
    /// Try a key on every disk and on every header backup
    ///
    /// It changes nothing. Exits 1 unless the key opens each member and its backup.
    Verify(KeyArgs),
}

impl Action {
    pub fn changes_the_pool(&self) -> bool {
        !matches!(self, Self::List { .. } | Self::Verify(_))
    }
}

#[derive(Debug, clap::Subcommand)]
pub enum Add {
    /// Make a key to keep on paper, and show it once
    ///
    /// It works wherever the passphrase is asked for, in any letter case and spacing, but no disk is
    /// formatted with it. Only the key is printed on standard output.
    Recovery {
        /// Put the recovery key that you have on the disks that lack it, and make no new one
        #[arg(long)]
        existing: bool,
        /// Read that key from a file instead of the terminal
        #[arg(long, value_name = "PATH", requires = "existing")]
        recovery_key_file: Option<PathBuf>,
        #[command(flatten)]
        new_key: NewKeyArgs,
    },
    /// Seal a random key to this machine's TPM
    ///
    /// Run it again after a change of firmware. A TPM alone does not stop a thief who takes the
    /// machine.
    Tpm2 {
        /// The registers that have to hold what they hold now, such as 0,7
        #[arg(long, value_name = "LIST", default_value = "7")]
        pcrs: Pcrs,
        #[command(flatten)]
        new_key: NewKeyArgs,
    },
    /// Seal a random key to a Tang server
    ///
    /// Run it again when the server has new keys or a new address.
    Tang {
        /// The server, such as http://tang.lan:7654
        #[arg(value_name = "URL")]
        url: TangUrl,
        /// What tang-show-keys prints on the server; without it, the server's is shown to confirm
        #[arg(long, value_name = "T", allow_hyphen_values = true)]
        thumbprint: Option<String>,
        #[command(flatten)]
        new_key: NewKeyArgs,
    },
}

#[derive(Debug, clap::Args)]
pub struct KdfArgs {
    /// A choice of key derivation for `cryptsetup luksAddKey`; may be repeated
    #[arg(long, value_name = "ARG", allow_hyphen_values = true)]
    luks_format_arg: Vec<String>,
}

impl KdfArgs {
    pub fn checked(&self) -> Result<&[String]> {
        plan::check_kdf_args(&self.luks_format_arg)?;
        Ok(&self.luks_format_arg)
    }
}

#[derive(Debug, clap::Args)]
pub struct NewKeyArgs {
    #[command(flatten)]
    pub(super) change: ChangeArgs,
    #[command(flatten)]
    pub(super) passphrase: PassphraseArgs,
    #[command(flatten)]
    pub kdf: KdfArgs,
}

impl NewKeyArgs {
    pub fn terminal(&self) -> Terminal {
        Terminal::new(self.change, self.passphrase.source())
    }
}

#[derive(Debug, clap::Args)]
pub struct ChangePassphrase {
    /// Read the new passphrase from a file instead of the terminal
    #[arg(long, value_name = "PATH")]
    pub(super) new_passphrase_file: Option<PathBuf>,
    /// Go on without a member that is away, which keeps the old passphrase
    #[arg(long)]
    pub(super) allow_degraded: bool,
    #[command(flatten)]
    pub(super) change: ChangeArgs,
    #[command(flatten)]
    pub(super) keys: KeyArgs,
    #[command(flatten)]
    pub(super) kdf: KdfArgs,
}

#[derive(Clone, Copy, Debug, clap::ValueEnum)]
#[value(rename_all = "snake_case")]
pub(super) enum Kind {
    Passphrase,
    Recovery,
    #[value(alias = "key-file")]
    KeyFile,
    Tpm2,
    Tang,
    Unknown,
}

impl From<Kind> for KeyKind {
    fn from(kind: Kind) -> Self {
        match kind {
            Kind::Passphrase => Self::Passphrase,
            Kind::Recovery => Self::Recovery,
            Kind::KeyFile => Self::KeyFile,
            Kind::Tpm2 => Self::Tpm2,
            Kind::Tang => Self::Tang,
            Kind::Unknown => Self::Unknown,
        }
    }
}

#[derive(Debug, clap::Args)]
pub struct Remove {
    /// As `braid key list` shows it
    #[arg(value_name = "KIND")]
    pub(super) kind: Kind,
    /// Only the key in this slot
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u8).range(..32))]
    pub(super) slot: Option<u8>,
    /// Only from this disk
    #[arg(long, value_name = "NAME")]
    pub(super) disk: Option<DiskName>,
    #[command(flatten)]
    pub(super) change: ChangeArgs,
    #[command(flatten)]
    pub(super) passphrase: PassphraseArgs,
}

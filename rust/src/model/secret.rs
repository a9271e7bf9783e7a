//! Passphrases and other keys, wiped from memory when dropped.

use anyhow::{Result, bail};
use zeroize::Zeroizing;

use super::json::UTF8_BOM;
use super::keys::KeyKind;
use super::keys::recovery_key::{self, Reading};

/// The longest passphrase that cryptsetup accepts at its own prompt, so that the pool always opens
/// without braid.
pub const MAX_PASSPHRASE_BYTES: usize = 512;
/// cryptsetup's own limit on a key file.
pub const MAX_KEY_FILE_BYTES: usize = 8 << 20;

/// Something that opens a disk. It has no `Debug`, so that it cannot reach a log.
#[derive(Clone)]
pub struct Key {
    kind: KeyKind,
    bytes: Zeroizing<Vec<u8>>,
}

impl Key {
    /// The same passphrase whether it was typed, piped or saved by an editor. A recovery key is
    /// known by its spelling, and may stand on several lines.
    pub fn typed(input: &[u8]) -> Result<Self> {
        let line = input.strip_prefix(UTF8_BOM).unwrap_or(input);
        if let Reading::Key(bytes) = recovery_key::read(line) {
            return Ok(Self::made(KeyKind::Recovery, bytes));
        }
        if input.starts_with(b"\xff\xfe") || input.starts_with(b"\xfe\xff") || input.contains(&0) {
            bail!("the passphrase is UTF-16 or holds NUL bytes; save it as UTF-8");
        }
        let line = line
            .strip_suffix(b"\r\n")
            .or_else(|| line.strip_suffix(b"\n"))
            .unwrap_or(line);
        if line.is_empty() {
            bail!("the passphrase is empty");
        }
        if line.contains(&b'\n') || line.contains(&b'\r') {
            bail!(
                "the passphrase is multi-line; it must be one line, with at most one line ending"
            );
        }
        if line.len() > MAX_PASSPHRASE_BYTES {
            bail!("the passphrase is longer than {MAX_PASSPHRASE_BYTES} bytes");
        }
        Ok(Self {
            kind: KeyKind::Passphrase,
            bytes: Zeroizing::new(line.to_vec()),
        })
    }

    /// A key file counts byte for byte.
    pub fn file(bytes: Zeroizing<Vec<u8>>) -> Result<Self> {
        if bytes.is_empty() {
            bail!("the key file is empty");
        }
        Ok(Self {
            kind: KeyKind::KeyFile,
            bytes,
        })
    }

    /// A key that braid has made, or unsealed.
    pub fn made(kind: KeyKind, bytes: Zeroizing<Vec<u8>>) -> Self {
        Self { kind, bytes }
    }

    pub fn is_like_a_recovery_key(&self) -> bool {
        matches!(recovery_key::read(&self.bytes), Reading::Mistyped)
    }

    /// What an editor or a paste has put into a passphrase that typing it would not. The bytes are
    /// never altered.
    pub fn untypable(&self) -> Option<&'static str> {
        let Ok(text) = str::from_utf8(&self.bytes) else {
            return Some("is not UTF-8");
        };
        text.chars().find_map(|c| match c {
            '\u{300}'..='\u{36f}' => Some("holds an accent that is stored apart from its letter"),
            '\u{ad}' | '\u{200b}' | '\u{2060}' | '\u{feff}' => Some("holds an invisible character"),
            '\u{a0}' | '\u{202f}' => Some("holds a no-break space"),
            _ => c
                .is_control()
                .then_some("holds a tab or another control character"),
        })
    }

    /// A space at either end counts, and no editor shows it.
    pub fn is_padded(&self) -> bool {
        self.bytes.starts_with(b" ") || self.bytes.ends_with(b" ")
    }

    pub fn kind(&self) -> KeyKind {
        self.kind
    }

    pub fn expose(&self) -> &[u8] {
        &self.bytes
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_passphrase_is_the_same_however_it_was_saved() {
        for saved in [
            &b" a b "[..],
            b" a b \n",
            b" a b \r\n",
            b"\xef\xbb\xbf a b \r\n",
        ] {
            assert_eq!(Key::typed(saved).unwrap().expose(), b" a b ");
        }
    }

    #[test]
    fn what_only_looks_like_the_typed_passphrase_is_named() {
        let untypable = |saved: &[u8]| Key::typed(saved).unwrap().untypable();
        assert_eq!(untypable("hörse Виду 烩供\r\n".as_bytes()), None);
        let cases = [
            (&b"h\xf6rse"[..], "not UTF-8"),
            ("ho\u{308}rse".as_bytes(), "accent"),
            ("a\u{a0}b".as_bytes(), "no-break"),
            ("a\u{200b}b".as_bytes(), "invisible"),
            (b"\x1b[32ma", "control"),
        ];
        for (saved, cause) in cases {
            assert!(untypable(saved).unwrap().contains(cause), "{saved:?}");
        }
    }

    #[test]
    fn bad_passphrases_are_refused_by_name() {
        let cases = [
            (&b""[..], "empty"),
            (b"\xef\xbb\xbf\r\n", "empty"),
            (b"a\n\n", "multi-line"),
            (b"a\rb", "multi-line"),
            (b"\xff\xfea\0", "UTF-16"),
            (b"a\0b\0", "UTF-16"),
            (&[b'x'; 513], "longer than 512"),
        ];
        for (saved, cause) in cases {
            assert!(
                Key::typed(saved).err().unwrap().to_string().contains(cause),
                "{saved:?}"
            );
        }
    }
}

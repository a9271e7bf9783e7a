//! How a recovery key is spelled: eight groups of four, of which the last checks the others.
//!
//! The check tells a recovery key from a passphrase, and a typing mistake from a wrong key. Keys
//! are kept on paper for years, so nothing here may change.

use sha2::{Digest, Sha256};
use zeroize::Zeroizing;

/// Crockford's, which has no I, L, O or U.
const ALPHABET: &[u8; 32] = b"0123456789ABCDEFGHJKMNPQRSTVWXYZ";
const GROUP: usize = 4;
/// Five bits each, 140 in all.
pub const RANDOM_SYMBOLS: usize = 28;
const SYMBOLS: usize = RANDOM_SYMBOLS + GROUP;

pub enum Reading {
    /// The key as it was shown, which is what cryptsetup takes.
    Key(Zeroizing<Vec<u8>>),
    /// It has the length of a recovery key, and fails the check.
    Mistyped,
    SomethingElse,
}

pub fn from_random(random: &[u8; RANDOM_SYMBOLS]) -> Zeroizing<Vec<u8>> {
    let mut symbols = Zeroizing::new(Vec::with_capacity(SYMBOLS));
    symbols.extend(random.iter().map(symbol));
    let check = check_group(&symbols);
    symbols.extend(check);
    grouped(&symbols)
}

/// Takes any letter case, any spaces and dashes, and the letters that look like 0 and 1.
pub fn read(typed: &[u8]) -> Reading {
    let Ok(text) = str::from_utf8(typed) else {
        return Reading::SomethingElse;
    };
    let is_spacing = |c: char| c.is_whitespace() || matches!(c, '-' | '\u{2010}'..='\u{2015}');
    let mut symbols = Zeroizing::new(Vec::with_capacity(typed.len()));
    for c in text.chars().filter(|c| !is_spacing(*c)) {
        match u8::try_from(c.to_ascii_uppercase()) {
            Ok(b'O') => symbols.push(b'0'),
            Ok(b'I' | b'L') => symbols.push(b'1'),
            Ok(other) if other.is_ascii_alphanumeric() => symbols.push(other),
            _ => return Reading::SomethingElse,
        }
    }
    match symbols.split_at_checked(RANDOM_SYMBOLS) {
        Some((random, check)) if check == check_group(random) => Reading::Key(grouped(&symbols)),
        _ if symbols.len().abs_diff(SYMBOLS) <= 1 && typed.iter().any(u8::is_ascii_digit) => {
            Reading::Mistyped
        }
        _ => Reading::SomethingElse,
    }
}

fn symbol(byte: &u8) -> u8 {
    ALPHABET[usize::from(*byte) % ALPHABET.len()]
}

fn check_group(random: &[u8]) -> Vec<u8> {
    let digest = Sha256::digest(random);
    digest.iter().take(GROUP).map(symbol).collect()
}

fn grouped(symbols: &[u8]) -> Zeroizing<Vec<u8>> {
    Zeroizing::new(symbols.chunks(GROUP).collect::<Vec<_>>().join(&b'-'))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// On users' paper: it has to be read in every later release.
    const SHOWN: &str = "0123-4567-89AB-CDEF-GHJK-MNPQ-RSTV-P7FK";

    fn key(typed: &str) -> Option<String> {
        match read(typed.as_bytes()) {
            Reading::Key(key) => Some(String::from_utf8(key.to_vec()).unwrap()),
            _ => None,
        }
    }

    #[test]
    fn case_spacing_and_lookalikes_do_not_count() {
        let made = from_random(&std::array::from_fn(|index| index as u8));
        assert_eq!(str::from_utf8(&made).unwrap(), SHOWN);
        for typed in [
            SHOWN.to_lowercase(),
            SHOWN.replace('-', ""),
            format!(" {}\t", SHOWN.replace('-', " \u{a0}")),
            SHOWN.replace('-', "\u{2013}"),
            SHOWN.replace('0', "o").replace('1', "l"),
        ] {
            assert_eq!(key(&typed).as_deref(), Some(SHOWN), "{typed}");
        }
    }

    #[test]
    fn a_slip_is_told_from_a_passphrase() {
        for slip in [SHOWN.replace("AB", "BA"), SHOWN.replacen('7', "", 1)] {
            assert!(matches!(read(slip.as_bytes()), Reading::Mistyped), "{slip}");
        }
        for other in ["correct horse battery staple and cart", "h\u{f6}rse", "1"] {
            assert!(matches!(read(other.as_bytes()), Reading::SomethingElse));
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn every_key_that_is_made_is_read(random: [u8; RANDOM_SYMBOLS]) {
            let made = String::from_utf8(from_random(&random).to_vec()).unwrap();
            prop_assert_eq!(key(&made.to_lowercase()), Some(made));
        }

        #[test]
        fn a_damaged_key_is_never_read_as_another(typed in crate::model::damage::bytes(SHOWN.as_bytes())) {
            if let Reading::Key(key) = read(&typed) {
                prop_assert_eq!(&key[..], SHOWN.as_bytes());
            }
        }
    }
}

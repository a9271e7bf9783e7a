//! Any text as the value of a mail or HTTP header, such that it arrives as that very text.

use std::fmt::Write;

const START: &str = "=?UTF-8?Q?";
const END: &str = "?=";
/// RFC 2047 allows a line of 76 characters, and the first also holds the name of the header.
const MOST_ENCODED_CHARS: usize = 54;

/// The parts of the value, to be joined by a space or a folded line. Text that is not plain becomes
/// the encoded words of RFC 2047, which ntfy reads too. So does text that only looks like them.
pub fn words(text: &str) -> Vec<String> {
    let is_plain = text.chars().all(|c| c.is_ascii_graphic() || c == ' ');
    if is_plain && !text.contains("=?") {
        return vec![text.into()];
    }
    let mut parts: Vec<String> = Vec::new();
    for encoded in text.chars().map(encode) {
        match parts.last_mut() {
            Some(part) if part.len() + encoded.len() <= MOST_ENCODED_CHARS => *part += &encoded,
            _ => parts.push(encoded),
        }
    }
    let word = |part: &String| format!("{START}{part}{END}");
    parts.iter().map(word).collect()
}

fn encode(c: char) -> String {
    match c {
        ' ' => "_".into(),
        c if c.is_ascii_alphanumeric() => c.into(),
        c => c.to_string().bytes().fold(String::new(), |mut text, byte| {
            let _ = write!(text, "={byte:02X}");
            text
        }),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn decode(word: &str) -> String {
        let Some(inner) = word.strip_prefix(START) else {
            return word.into();
        };
        let inner = inner.strip_suffix(END).unwrap().replace('_', "=20");
        let bytes = quoted_printable::decode(inner, quoted_printable::ParseMode::Strict);
        String::from_utf8(bytes.unwrap()).unwrap()
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn any_text_is_one_header_and_reads_back_the_same(text in "(?s).{1,80}|[ -~]{0,9}=\\?UTF-8\\?Q\\?x\\?=") {
            let words = words(&text);
            prop_assert!(words.concat().chars().all(|c| c.is_ascii_graphic() || c == ' '));
            prop_assert!(words.len() == 1 || words.iter().all(|word| word.len() <= 66));
            prop_assert_eq!(words.iter().map(|word| decode(word)).collect::<String>(), text);
        }
    }
}

//! Text for people, which may quote text from outside.

use std::fmt::{Display, Write};
use std::path::Path;

use jiff::Timestamp;

/// Whether it could steer a terminal or reorder a line.
pub fn is_unprintable(c: char) -> bool {
    c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// One line, with whatever is unprintable escaped.
pub fn printable(text: &str) -> String {
    printable_but(&[], text)
}

/// As [`printable`], for text that has a layout of its own.
pub fn printable_lines(text: &str) -> String {
    printable_but(&['\n', '\t'], text)
}

fn printable_but(kept: &[char], text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if is_unprintable(c) && !kept.contains(&c) {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// A path of any bytes, as one line. Those that are not UTF-8 stand as `\xff`.
pub fn printable_path(path: &Path) -> String {
    let chunks = path.as_os_str().as_encoded_bytes().utf8_chunks();
    let chunks =
        chunks.map(|it| format!("{}{}", printable(it.valid()), it.invalid().escape_ascii()));
    chunks.collect()
}

/// As [`printable`], without the middle of a text of more than `most` characters.
pub fn excerpt(text: &str, most: usize) -> String {
    let length = text.chars().count();
    if length <= most {
        return printable(text);
    }
    let (start, end) = (
        text.chars().take(most / 2),
        text.chars().skip(length - most / 2),
    );
    printable(&start.chain("...".chars()).chain(end).collect::<String>())
}

/// The known word that `typed` is most likely a slip for.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    known
        .into_iter()
        // The distance takes a table of both lengths, and a word that is so much longer is no slip.
        .filter(|word| typed.len() <= 4 * word.len())
        .map(|word| {
            (
                strsim::damerau_levenshtein(&typed, &word.to_lowercase()),
                word,
            )
        })
        .filter(|(distance, word)| *distance <= word.len().div_ceil(3) && *distance < word.len())
        .min_by_key(|(distance, _)| *distance)
        .map(|(_, word)| word)
}

/// Quotes a word so that it can be pasted into a shell.
pub fn shell_word(word: &str) -> String {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-+=/.,:@%".contains(c);
    if !word.is_empty() && word.chars().all(plain) {
        word.to_owned()
    } else {
        format!("'{}'", printable(word).replace('\'', r"'\''"))
    }
}

/// A size in binary units: `1.50 GiB`.
pub fn bytes(count: u64) -> String {
    indicatif::BinaryBytes(count).to_string()
}

/// A moment in the machine's time zone, to the second.
pub fn date(moment: Timestamp) -> String {
    moment
        .to_zoned_datetime(jiff::tz::TimeZone::system())
        .strftime("%Y-%m-%d %H:%M:%S %Z")
        .to_string()
}

/// `a`, `a and b`, `a, b and c`.
pub fn list<T: Display>(items: impl IntoIterator<Item = T>) -> String {
    let mut items = items.into_iter().peekable();
    let mut text = String::new();
    while let Some(item) = items.next() {
        let joint = match (text.is_empty(), items.peek()) {
            (true, _) => "",
            (false, Some(_)) => ", ",
            (false, None) => " and ",
        };
        let _ = write!(text, "{joint}{item}");
    }
    text
}

/// `1 disk`, `2 disks`.
pub fn count(number: usize, noun: &str) -> String {
    format!("{number} {noun}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn words_for_people() {
        assert_eq!(printable("a\x1b[2J\n\u{202e}é"), "a\\u{1b}[2J\\n\\u{202e}é");
        assert_eq!(printable_lines("a\n\tb\r\u{9b}"), "a\n\tb\\r\\u{9b}");
        assert_eq!(
            [4, 6].map(|most| excerpt("éabcd\n", most)),
            ["éa...d\\n", "éabcd\\n"]
        );
        assert_eq!(nearest("tosihba", ["toshiba", "wd"]), Some("toshiba"));
        assert_eq!(nearest("z", ["a", "b"]), None);
        assert_eq!(shell_word("/mnt/it's here"), r"'/mnt/it'\''s here'");
        assert_eq!(list(["a", "b", "c"]), "a, b and c");
    }
}

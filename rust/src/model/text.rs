//! Text that comes from outside, and text for people.

use std::fmt::{Display, Write};

use anyhow::{Result, anyhow, bail};
use jiff::Timestamp;
use serde::de::DeserializeOwned;

pub const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";

/// Decodes a file as an editor may have saved it: UTF-8, or whatever its byte-order mark says.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = body.as_chunks();
        let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok();
        text.filter(|text| rest.is_empty() && !text.contains('\0'))
            .ok_or_else(|| anyhow!("it starts like UTF-16 but is not valid UTF-16; save it as UTF-8"))
    };
    match bytes {
        [0xff, 0xfe, body @ ..] => utf16(body, u16::from_le_bytes),
        [0xfe, 0xff, body @ ..] => utf16(body, u16::from_be_bytes),
        [0, ..] | [_, 0, ..] => bail!("it holds NUL bytes, as UTF-16 or a damaged file does; save it as UTF-8"),
        _ => {
            let body = bytes.strip_prefix(UTF8_BOM).unwrap_or(bytes);
            str::from_utf8(body).map(str::to_owned).map_err(|error| {
                let line = body.iter().take(error.valid_up_to()).filter(|&&byte| byte == b'\n').count() + 1;
                anyhow!("line {line} is not valid UTF-8; save it as UTF-8")
            })
        }
    }
}

/// Parses JSON, naming the key, line and column of a fault. Nesting past 128 levels is refused.
pub fn parse_json<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let text = decode(bytes)?;
    if text.trim().is_empty() {
        bail!("it is empty");
    }
    let mut reader = serde_json::Deserializer::from_str(&text);
    let value = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
        let named = error.inner().is_data() && error.path().iter().next().is_some();
        let message = if named { error.to_string() } else { with_advice(error.inner(), &text) };
        anyhow!(printable(&message.replace("expected u64", "expected a whole number")))
    })?;
    reader.end().map_err(|error| anyhow!(with_advice(&error, &text)))?;
    Ok(value)
}

/// serde says where the syntax breaks. This adds why, for what people write that JSON does not allow.
fn with_advice(error: &serde_json::Error, text: &str) -> String {
    let line = text.lines().nth(error.line().saturating_sub(1)).filter(|_| error.is_syntax());
    let advice = match line.and_then(|line| line.get(error.column().saturating_sub(1)..)?.chars().next()) {
        Some('/' | '#') => "JSON has no comments, and a path needs double quotes",
        Some('\'' | '“' | '”' | '„' | '‘' | '’') => "JSON needs straight double quotes",
        Some('`') => "remove the ``` lines around the JSON",
        Some('=' | ';') => "JSON has : after a key and , between entries",
        Some('\u{a0}' | '\u{200b}' | '\u{feff}') => "there is an invisible character here; delete it",
        Some(c) if c.is_alphabetic() => "any word but true, false and null needs double quotes",
        _ => return error.to_string(),
    };
    format!("{error}: {advice}")
}

/// Escapes whatever could steer a terminal or reorder a line.
pub fn printable(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// The known word that `typed` is most likely a slip for.
pub fn nearest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed = typed.to_lowercase();
    known
        .into_iter()
        .map(|word| (strsim::damerau_levenshtein(&typed, &word.to_lowercase()), word))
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
    moment.to_zoned_datetime(jiff::tz::TimeZone::system()).strftime("%Y-%m-%d %H:%M:%S %Z").to_string()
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
    fn files_decode_as_editors_save_them() {
        for saved in [&b"{}"[..], b"\xef\xbb\xbf{}", b"\xff\xfe{\0}\0", b"\xfe\xff\0{\0}"] {
            assert_eq!(decode(saved).unwrap(), "{}");
        }
        for (saved, cause) in [(&b"{\0}\0"[..], "UTF-16"), (b"{\n\xe9}", "line 2"), (b"\xff\xfe{", "UTF-16")] {
            assert!(decode(saved).unwrap_err().to_string().contains(cause), "{saved:?}");
        }
    }

    #[test]
    fn json_faults_have_a_place() {
        let fault = |text: &str| parse_json::<std::collections::BTreeMap<String, u8>>(text.as_bytes()).unwrap_err();
        assert_eq!(fault("{\"a\": 1,\n}").to_string(), "trailing comma at line 2 column 1");
        assert!(fault(r#"{"a": "x"}"#).to_string().starts_with("a: invalid type"));
        assert!(parse_json::<serde_json::Value>(&[b'['; 100_000]).unwrap_err().to_string().contains("recursion"));
    }

    #[test]
    fn json_faults_that_people_make_are_explained() {
        for (text, cause) in [
            ("// mine\n{}", "line 1 column 1: JSON has no comments"),
            ("{\"é\": 1 # mine\r\n}", "no comments"),
            ("{} // mine", "no comments"),
            ("{“a”: 1}", "straight double quotes"),
            ("```json\n{}\n```", "remove the ```"),
            ("{\"a\" = 1;}", ": after a key"),
            ("{\n\u{a0}\"a\": 1}", "invisible"),
            ("{\"a\": NaN}", "needs double quotes"),
            ("{\"a\": 1.5}", "expected a whole number"),
        ] {
            let fault = parse_json::<std::collections::BTreeMap<String, u64>>(text.as_bytes()).unwrap_err();
            assert!(fault.to_string().contains(cause), "{text}: {fault}");
        }
    }

    #[test]
    fn words_for_people() {
        assert_eq!(printable("a\x1b[2J\n\u{202e}é"), "a\\u{1b}[2J\\n\\u{202e}é");
        assert_eq!(nearest("tosihba", ["toshiba", "wd"]), Some("toshiba"));
        assert_eq!(nearest("z", ["a", "b"]), None);
        assert_eq!(shell_word("/mnt/it's here"), r"'/mnt/it'\''s here'");
        assert_eq!(list(["a", "b", "c"]), "a, b and c");
    }
}

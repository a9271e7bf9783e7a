//! JSON as people save it, and JSON that is safe to show.

use std::fmt::Write;

use anyhow::{Result, anyhow, bail};
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::text::{excerpt, is_unprintable};

pub const UTF8_BOM: &[u8] = b"\xef\xbb\xbf";
/// serde quotes the key and the value that it refuses, however long they are.
const MAX_MESSAGE_CHARS: usize = 500;

/// Decodes a file as an editor may have saved it: UTF-8, or whatever its byte-order mark says.
fn decode(bytes: &[u8]) -> Result<String> {
    let utf16 = |body: &[u8], unit: fn([u8; 2]) -> u16| {
        let (pairs, rest) = body.as_chunks();
        let text = String::from_utf16(&pairs.iter().copied().map(unit).collect::<Vec<_>>()).ok();
        text.filter(|text| rest.is_empty() && !text.contains('\0'))
            .ok_or_else(|| {
                anyhow!("it starts like UTF-16 but is not valid UTF-16; save it as UTF-8")
            })
    };
    match bytes {
        [0xff, 0xfe, body @ ..] => utf16(body, u16::from_le_bytes),
        [0xfe, 0xff, body @ ..] => utf16(body, u16::from_be_bytes),
        [0, ..] | [_, 0, ..] => {
            bail!("it holds NUL bytes, as UTF-16 or a damaged file does; save it as UTF-8")
        }
        _ => {
            let body = bytes.strip_prefix(UTF8_BOM).unwrap_or(bytes);
            str::from_utf8(body).map(str::to_owned).map_err(|error| {
                let line = body
                    .iter()
                    .take(error.valid_up_to())
                    .filter(|&&byte| byte == b'\n')
                    .count()
                    + 1;
                anyhow!("line {line} is not valid UTF-8; save it as UTF-8")
            })
        }
    }
}

/// Parses JSON, naming the key, line and column of a fault. Nesting past 128 levels is refused.
pub fn parse<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    let text = decode(bytes)?;
    if text.trim().is_empty() {
        bail!("it is empty");
    }
    let mut reader = serde_json::Deserializer::from_str(&text);
    let value = serde_path_to_error::deserialize(&mut reader).map_err(|error| {
        let named = error.inner().is_data() && error.path().iter().next().is_some();
        let message = if named {
            error.to_string()
        } else {
            with_advice(error.inner(), &text)
        };
        anyhow!(excerpt(
            &message.replace("expected u64", "expected a whole number"),
            MAX_MESSAGE_CHARS
        ))
    })?;
    reader
        .end()
        .map_err(|error| anyhow!(with_advice(&error, &text)))?;
    Ok(value)
}

/// serde says where the syntax breaks. This adds why, for what people write that JSON does not
/// allow.
fn with_advice(error: &serde_json::Error, text: &str) -> String {
    if error.to_string().starts_with("recursion limit") {
        return format!("{error}: it is nested more than 128 levels deep");
    }
    let line = text
        .lines()
        .nth(error.line().saturating_sub(1))
        .filter(|_| error.is_syntax());
    let advice = match line
        .and_then(|line| line.get(error.column().saturating_sub(1)..)?.chars().next())
    {
        Some('/' | '#') => "JSON has no comments, and a path needs double quotes",
        Some('\'' | '“' | '”' | '„' | '‘' | '’') => "JSON needs straight double quotes",
        Some('`') => "remove the ``` lines around the JSON",
        Some('=' | ';') => "JSON has : after a key and , between entries",
        Some('\u{a0}' | '\u{200b}' | '\u{feff}') => {
            "there is an invisible character here; delete it"
        }
        Some(c) if c.is_alphabetic() => "any word but true, false and null needs double quotes",
        _ => return error.to_string(),
    };
    format!("{error}: {advice}")
}

/// The same values as serde would write, which itself escapes only the controls below the space.
pub fn printable(value: &impl Serialize) -> Result<String> {
    let mut safe = String::new();
    for c in serde_json::to_string_pretty(value)?.chars() {
        if c != '\n' && is_unprintable(c) {
            write!(safe, "\\u{:04x}", u32::from(c))?;
        } else {
            safe.push(c);
        }
    }
    Ok(safe)
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn files_decode_as_editors_save_them() {
        for saved in [
            &b"{}"[..],
            b"\xef\xbb\xbf{}",
            b"\xff\xfe{\0}\0",
            b"\xfe\xff\0{\0}",
        ] {
            assert_eq!(decode(saved).unwrap(), "{}");
        }
        for (saved, cause) in [
            (&b"{\0}\0"[..], "UTF-16"),
            (b"{\n\xe9}", "line 2"),
            (b"\xff\xfe{", "UTF-16"),
        ] {
            assert!(
                decode(saved).unwrap_err().to_string().contains(cause),
                "{saved:?}"
            );
        }
    }

    #[test]
    fn json_faults_have_a_place() {
        let fault = |text: &str| {
            parse::<std::collections::BTreeMap<String, u8>>(text.as_bytes()).unwrap_err()
        };
        assert_eq!(
            fault("{\"a\": 1,\n}").to_string(),
            "trailing comma at line 2 column 1"
        );
        assert!(
            fault(r#"{"a": "x"}"#)
                .to_string()
                .starts_with("a: invalid type")
        );
        assert!(
            parse::<serde_json::Value>(&[b'['; 100_000])
                .unwrap_err()
                .to_string()
                .contains("128 levels")
        );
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
            let fault =
                parse::<std::collections::BTreeMap<String, u64>>(text.as_bytes()).unwrap_err();
            assert!(fault.to_string().contains(cause), "{text}: {fault}");
        }
    }

    #[test]
    fn a_fault_in_a_huge_value_is_short_and_keeps_its_place() {
        let fault = parse::<u8>(format!("\"{}\"", "x".repeat(9000)).as_bytes())
            .unwrap_err()
            .to_string();
        assert!(
            fault.len() < 600 && fault.ends_with("expected u8 at line 1 column 9002"),
            "{fault}"
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn what_is_shown_reads_back_and_cannot_steer_a_terminal(text in "[\0-\u{a0}\u{2026}-\u{206a}]{0,20}") {
            let shown = printable(&text).unwrap();
            prop_assert!(!shown.contains(is_unprintable), "{shown:?}");
            prop_assert_eq!(parse::<String>(shown.as_bytes()).unwrap(), text);
        }
    }
}

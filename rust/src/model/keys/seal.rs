//! A random key that only a TPM or a Tang server can give back. clevis does the cryptography; braid
//! reads just enough of its output to say what a key is sealed to.

use std::collections::BTreeSet;
use std::fmt;
use std::str::FromStr;

use base64::Engine;
use base64::engine::general_purpose::URL_SAFE_NO_PAD;
use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::kind::KeyKind;
use crate::model::command_line::CommandLine;
use crate::model::text::excerpt;

/// The members of a JWE, in the order of its compact form.
const JWE_PARTS: [&str; 5] = ["protected", "encrypted_key", "iv", "ciphertext", "tag"];

/// The registers of a TPM whose values a key is sealed to.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct Pcrs(BTreeSet<u8>);

impl FromStr for Pcrs {
    type Err = String;

    fn from_str(list: &str) -> Result<Self, String> {
        let number = |word: &str| word.trim().parse().ok().filter(|number| *number < 24);
        let numbers: Option<_> = list.split([',', '+']).map(number).collect();
        numbers
            .map(Self)
            .ok_or_else(|| "give numbers from 0 to 23 with commas between, such as 0,7".into())
    }
}

impl fmt::Display for Pcrs {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&Vec::from_iter(self.0.iter().map(u8::to_string)).join(","))
    }
}

/// Where a Tang server is. It stands unencrypted in every header, so it holds no password.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "String", into = "String")]
pub struct TangUrl(String);

impl FromStr for TangUrl {
    type Err = String;

    fn from_str(url: &str) -> Result<Self, String> {
        let url = url.trim_end_matches('/');
        let place = (url.strip_prefix("http://")).or_else(|| url.strip_prefix("https://"));
        let is_plain = |c: char| c.is_ascii_alphanumeric() || "-._~:/[]%".contains(c);
        match place {
            Some(place) if place.len() <= 200 && place.chars().all(is_plain) => {
                Ok(Self(url.into()))
            }
            _ => Err("give a URL such as http://tang.lan:7654, with no password or query".into()),
        }
    }
}

impl fmt::Display for TangUrl {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.0)
    }
}

macro_rules! stored_as_text {
    ($($name:ident),*) => {$(
        impl TryFrom<String> for $name {
            type Error = String;

            fn try_from(text: String) -> Result<Self, String> {
                text.parse()
            }
        }

        impl From<$name> for String {
            fn from(value: $name) -> Self {
                value.to_string()
            }
        }
    )*};
}
stored_as_text!(Pcrs, TangUrl);

/// What can give a sealed key back.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum SealedTo {
    Tpm2(Pcrs),
    Tang(TangUrl),
}

impl SealedTo {
    pub fn kind(&self) -> KeyKind {
        match self {
            Self::Tpm2(_) => KeyKind::Tpm2,
            Self::Tang(_) => KeyKind::Tang,
        }
    }
}

impl fmt::Display for SealedTo {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Tpm2(pcrs) => write!(f, "the TPM, with PCR {pcrs}"),
            Self::Tang(url) => write!(f, "the Tang server {url}"),
        }
    }
}

/// All that is needed to seal a key.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Sealer {
    pub to: SealedTo,
    /// Of the signing key that a Tang server has to have.
    pub thumbprint: Option<String>,
}

impl Sealer {
    /// It takes the key on its stdin, and prints what [`Seal::from_compact`] reads.
    pub fn command(&self) -> CommandLine {
        let settings = match &self.to {
            SealedTo::Tpm2(pcrs) => json!({"pcr_bank": "sha256", "pcr_ids": pcrs}),
            SealedTo::Tang(url) => json!({"url": url, "thp": self.thumbprint}),
        };
        CommandLine::new("clevis encrypt").args([self.to.kind().word(), &settings.to_string()])
    }
}

/// A sealed key. It is no secret.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Seal {
    compact: String,
    pub to: SealedTo,
    /// The keys that a Tang server advertised when it was made.
    pub server_keys: Vec<Value>,
}

impl Seal {
    /// `None` for anything but the two kinds that braid makes: clevis runs whichever helper a JWE
    /// names, and anybody who holds a disk can write one there.
    pub fn from_compact(jwe: &str) -> Option<Self> {
        let parts: Vec<_> = jwe.trim().split('.').collect();
        let is_base64 = |part: &&str| URL_SAFE_NO_PAD.decode(part).is_ok();
        if parts.len() != JWE_PARTS.len() || !parts.iter().all(is_base64) {
            return None;
        }
        let header = decode(parts.first()?)?;
        let text = |pointer| header.pointer(pointer)?.as_str();
        let to = match text("/clevis/pin")? {
            "tpm2" => SealedTo::Tpm2(text("/clevis/tpm2/pcr_ids")?.parse().ok()?),
            "tang" => SealedTo::Tang(text("/clevis/tang/url")?.parse().ok()?),
            _ => return None,
        };
        let keys = header.pointer("/clevis/tang/adv/keys");
        Some(Self {
            compact: parts.join("."),
            to,
            server_keys: keys.and_then(Value::as_array).cloned().unwrap_or_default(),
        })
    }

    /// From the form that a LUKS2 token of clevis has.
    pub(super) fn from_flattened(jwe: &Value) -> Option<Self> {
        let parts: Option<Vec<_>> = JWE_PARTS.iter().map(|part| jwe[part].as_str()).collect();
        Self::from_compact(&parts?.join("."))
    }

    pub(super) fn flattened(&self) -> Value {
        JWE_PARTS.into_iter().zip(self.compact.split('.')).collect()
    }

    /// What `clevis decrypt` takes.
    pub fn compact(&self) -> &str {
        &self.compact
    }
}

/// The public keys in what a Tang server answers at `/adv`. Its signature is for clevis to check.
pub fn advertised_keys(advertisement: &[u8]) -> Result<Vec<Value>, String> {
    let keys = || {
        let signed: Value = serde_json::from_slice(advertisement).ok()?;
        decode(signed["payload"].as_str()?)?["keys"]
            .as_array()
            .cloned()
    };
    keys().ok_or_else(|| {
        let answer = excerpt(&String::from_utf8_lossy(advertisement), 60);
        format!("it is no Tang server, and answers '{answer}'")
    })
}

fn decode(part: &str) -> Option<Value> {
    serde_json::from_slice(&URL_SAFE_NO_PAD.decode(part).ok()?).ok()
}

#[cfg(test)]
impl Seal {
    pub fn example(to: &SealedTo) -> Self {
        let header = match to {
            SealedTo::Tpm2(pcrs) => json!({"clevis": {"pin": "tpm2", "tpm2": {"pcr_ids": pcrs}}}),
            SealedTo::Tang(url) => json!({"clevis": {"pin": "tang", "tang": {"url": url}}}),
        };
        let protected = URL_SAFE_NO_PAD.encode(header.to_string());
        Self::from_compact(&format!("{protected}..AAAA.AAAA.AAAA")).unwrap()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    #[test]
    fn pcrs_and_urls_are_checked() {
        assert_eq!("7+0, 7".parse::<Pcrs>().unwrap().to_string(), "0,7");
        for bad in ["", "24", "7,", "seven", "-1"] {
            assert!(bad.parse::<Pcrs>().is_err(), "{bad}");
        }
        let url: TangUrl = "http://[::1]:7654/".parse().unwrap();
        assert_eq!(url.to_string(), "http://[::1]:7654");
        for bad in [
            "tang.lan",
            "http://",
            "file:///x",
            "http://a:b@c",
            "http://a?b",
        ] {
            assert!(bad.parse::<TangUrl>().is_err(), "{bad}");
        }
    }

    #[test]
    fn only_braids_two_kinds_of_seal_reach_clevis() {
        let sealed = |header: Value| {
            let protected = URL_SAFE_NO_PAD.encode(json!({ "clevis": header }).to_string());
            Seal::from_compact(&format!("{protected}..AAAA.AAAA.AAAA\n")).map(|seal| seal.to)
        };
        let tang = |url| json!({"pin": "tang", "tang": {"url": url}});
        assert_eq!(sealed(tang("http://a")).unwrap().kind(), KeyKind::Tang);
        assert_eq!(sealed(tang("file:///etc/shadow")), None);
        assert_eq!(sealed(json!({"pin": "../../tmp/x"})), None);
        assert_eq!(sealed(json!({"pin": "null"})), None);
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_damaged_seal_is_refused_or_safe_to_show_and_store(
            header in prop_oneof![
                damage::json(r#"{"clevis": {"pin": "tang", "tang": {"url": "http://a", "adv": {"keys": [{}]}}}}"#),
                damage::json(r#"{"clevis": {"pin": "tpm2", "tpm2": {"pcr_ids": "0,7"}}}"#),
            ],
        ) {
            if let Some(seal) = Seal::from_compact(&format!("{}..AAAA.AAAA.AAAA", URL_SAFE_NO_PAD.encode(&header))) {
                let header: Value = serde_json::from_slice(&header).unwrap();
                prop_assert_eq!(header["clevis"]["pin"].as_str(), Some(seal.to.kind().word()));
                prop_assert!(damage::is_presentable(&seal.to.to_string()));
                prop_assert_eq!(Seal::from_flattened(&seal.flattened()), Some(seal));
            }
        }

        #[test]
        fn an_advertisement_gives_its_own_keys_or_a_fault(payload in damage::json(r#"{"keys": [{"kty": "EC"}]}"#)) {
            let answer = json!({"payload": URL_SAFE_NO_PAD.encode(&payload)}).to_string();
            let sent: Value = serde_json::from_slice(&payload).unwrap_or_default();
            match advertised_keys(answer.as_bytes()) {
                Ok(keys) => prop_assert_eq!(Some(&keys), sent["keys"].as_array()),
                Err(why) => prop_assert!(!sent["keys"].is_array() && damage::is_presentable(&why)),
            }
        }
    }
}

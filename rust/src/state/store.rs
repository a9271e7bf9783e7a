//! braid's own JSON files. Each carries a version, and none that cannot be understood is ever
//! overwritten.

use std::fs;
use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::model::json;
use crate::model::text::bytes;
use crate::model::{RecordRemedy, Refusal};
use crate::system::files;

const VERSION: u64 = 1;

#[derive(Debug, thiserror::Error)]
#[error("{}, so upgrade braid", self.problem())]
pub struct Newer {
    path: PathBuf,
    version: u64,
}

impl Newer {
    fn problem(&self) -> String {
        format!(
            "{} has version {}, and this braid reads version {VERSION}: a newer braid wrote it",
            self.path.display(),
            self.version
        )
    }
}

/// Why pool.json or the journal cannot be used.
#[derive(Debug)]
pub enum Unusable {
    /// A later release wrote it, so it has to be left as it is.
    Newer(Newer),
    /// It is corrupt or cannot be read. The remedy says how to go on without it.
    Damaged(Refusal),
}

impl Unusable {
    /// Sorts an error of [`load`]. `damaged` is given the cause of any fault but a newer version.
    pub fn of(error: anyhow::Error, damaged: impl FnOnce(String) -> Refusal) -> Self {
        error.downcast().map_or_else(
            |error| Self::Damaged(damaged(format!("{error:#}"))),
            Self::Newer,
        )
    }
}

impl From<Unusable> for Refusal {
    fn from(unusable: Unusable) -> Self {
        match unusable {
            Unusable::Newer(newer) => Self::new(newer.problem(), RecordRemedy::Upgrade),
            Unusable::Damaged(refusal) => refusal,
        }
    }
}

impl From<Unusable> for anyhow::Error {
    fn from(unusable: Unusable) -> Self {
        Refusal::from(unusable).into()
    }
}

/// `None` when there is no such file. One from a later release is a [`Newer`] error.
pub fn load<T: DeserializeOwned>(path: &Path) -> Result<Option<T>> {
    files::read_optional(path)?
        .map(|bytes| parse(path, &bytes))
        .transpose()
}

pub fn parse<T: DeserializeOwned>(path: &Path, bytes: &[u8]) -> Result<T> {
    #[derive(Deserialize)]
    #[serde(expecting = "an object in braces")]
    struct Versioned {
        version: Option<u64>,
    }
    let corrupt = || format!("{} is corrupt", path.display());
    match json::parse::<Versioned>(bytes)
        .with_context(corrupt)?
        .version
    {
        Some(version) if version > VERSION => Err(Newer {
            path: path.into(),
            version,
        }
        .into()),
        _ => json::parse(bytes).with_context(corrupt),
    }
}

pub fn save<T: Serialize>(path: &Path, content: &T) -> Result<()> {
    make_directory(path.parent().unwrap_or(path))?;
    let text = json::printable(&with_version(content))? + "\n";
    ensure!(
        text.len() as u64 <= files::MAX_FILE_BYTES,
        "{} would be larger than the limit of {}, and could not be read again",
        path.display(),
        bytes(files::MAX_FILE_BYTES)
    );
    files::write_atomic(path, text.as_bytes(), 0o600)
}

/// As [`save`], for a file whose reader goes on without one that it cannot understand. A corrupt one
/// is kept aside first. One from a later release stays, and is an error.
pub fn replace<T: Serialize + DeserializeOwned>(path: &Path, content: &T) -> Result<()> {
    if keep_aside_if_corrupt(path, load::<T>(path))?.is_none() {
        // Or each save that fails would keep it aside once more.
        files::remove(path)?;
    }
    save(path, content)
}

/// What [`parse`] reads.
pub fn with_version<T: Serialize>(content: &T) -> impl Serialize {
    #[derive(Serialize)]
    struct Versioned<'a, T> {
        version: u64,
        #[serde(flatten)]
        content: &'a T,
    }
    Versioned {
        version: VERSION,
        content,
    }
}

pub fn make_directory(directory: &Path) -> Result<()> {
    files::make_directory(directory, 0o700)
}

/// `None` when what was `loaded` from `path` is corrupt. That file is then kept aside, with a warning,
/// so that it may be replaced. One from a later release stays an error.
pub fn keep_aside_if_corrupt<T>(path: &Path, loaded: Result<T>) -> Result<Option<T>> {
    match loaded {
        Err(error) if !error.is::<Newer>() => {
            let kept = keep_aside(path, "corrupt")?;
            warning!("{error:#}; it is kept as {}", kept.display());
            Ok(None)
        }
        loaded => loaded.map(Some),
    }
}

/// Gives the file a second name, `NAME.SUFFIX` or `NAME.SUFFIX.2` and so on, under which it
/// outlives its replacement.
pub fn keep_aside(path: &Path, suffix: &str) -> Result<PathBuf> {
    for number in 1..10_000 {
        let aside = path.with_added_extension(if number == 1 {
            suffix.into()
        } else {
            format!("{suffix}.{number}")
        });
        match fs::hard_link(path, &aside).and_then(|()| files::sync_parent(path)) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
            linked => {
                return linked
                    .map(|()| aside)
                    .with_context(|| format!("cannot keep {} aside", path.display()));
            }
        }
    }
    bail!(
        "too many copies of {} are kept aside already",
        path.display()
    )
}

#[cfg(test)]
pub mod tests {
    use proptest::prelude::*;
    use serde_json::Value;

    use super::*;
    use crate::model::{damage, seeded};

    /// `stored` is from `stored/`: users have such files, so it must load, whole, in every later
    /// release. Damaged, it is either refused in words that can be shown, or read as something that
    /// can be saved and read again.
    pub fn assert_sample_loads<T: Serialize + DeserializeOwned + PartialEq + std::fmt::Debug>(
        stored: &str,
    ) {
        let read = |bytes: &[u8]| parse::<T>(Path::new("/x.json"), bytes);
        let mut again = serde_json::to_value(read(stored.as_bytes()).unwrap()).unwrap();
        again["version"] = VERSION.into();
        assert!(
            includes(&again, &serde_json::from_str(stored).unwrap()),
            "{again:#}"
        );

        proptest!(seeded(200), |(bytes in damage::json(stored))| match read(&bytes) {
            Ok(loaded) => prop_assert_eq!(read(json::printable(&loaded).unwrap().as_bytes()).unwrap(), loaded),
            Err(error) => {
                let message = format!("{error:#}");
                prop_assert!(message.starts_with("/x.json ") && damage::is_presentable(&message), "{message:?}");
            }
        });
    }

    /// A later release may write more keys.
    fn includes(all: &Value, part: &Value) -> bool {
        match (all, part) {
            (_, Value::Object(part)) => part.iter().all(|(key, value)| includes(&all[key], value)),
            (Value::Array(all), Value::Array(part)) => {
                all.len() == part.len()
                    && all.iter().zip(part).all(|(all, part)| includes(all, part))
            }
            _ => all == part,
        }
    }

    #[test]
    fn a_newer_file_is_told_from_a_corrupt_one() {
        let parse = |text: &str| parse::<serde_json::Value>(Path::new("/x.json"), text.as_bytes());
        assert!(parse(r#"{"version": 2}"#).unwrap_err().is::<Newer>());
        assert_eq!(
            parse(r#"{"version": 1"#).unwrap_err().to_string(),
            "/x.json is corrupt"
        );
        assert!(format!("{:#}", parse("5").unwrap_err()).contains("expected an object in braces"));
    }

    #[test]
    fn what_could_not_be_read_again_is_not_saved() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("x.json");
        let with_text = |length| serde_json::json!({"text": "x".repeat(length)});
        save(&path, &with_text(1)).unwrap();
        let error = save(&path, &with_text(1 << 20)).unwrap_err();
        assert!(error.to_string().contains("limit of 1.00 MiB"), "{error}");
        assert_eq!(load::<Value>(&path).unwrap().unwrap()["text"], "x");
    }

    #[test]
    fn a_file_that_cannot_be_understood_outlives_its_replacement() {
        for (text, kept_as, is_replaced) in [
            ("garbage", "x.json.corrupt", true),
            (r#"{"version": 2}"#, "x.json", false),
        ] {
            let directory = tempfile::tempdir().unwrap();
            let path = directory.path().join("x.json");
            fs::write(&path, text).unwrap();
            let replaced = replace(&path, &serde_json::json!({}));
            assert_eq!(replaced.is_ok(), is_replaced);
            assert_eq!(load::<Value>(&path).is_ok(), is_replaced);
            let kept = fs::read_to_string(directory.path().join(kept_as));
            assert_eq!(kept.unwrap(), text);
        }
    }

    #[test]
    fn a_copy_kept_aside_is_never_overwritten() {
        let directory = tempfile::tempdir().unwrap();
        let path = directory.path().join("pool.json");
        for text in ["first", "second"] {
            files::write_atomic(&path, text.as_bytes(), 0o600).unwrap();
            keep_aside(&path, "corrupt").unwrap();
        }
        let kept = ["pool.json.corrupt", "pool.json.corrupt.2"];
        assert_eq!(
            kept.map(|name| fs::read_to_string(directory.path().join(name)).unwrap()),
            ["first", "second"]
        );
    }
}

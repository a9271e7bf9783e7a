//! Where a recipient is and how to log in there, from the configuration and the files that it names.
//!
//! An error names the option and the file, and never quotes a URL or what a file holds.

use std::fs::File;
use std::path::Path;

use anyhow::{Context, Result, anyhow, bail, ensure};
use zeroize::Zeroizing;

use crate::config::{Destination, FilePath, Heartbeat, Transport};
use crate::model::json::UTF8_BOM;
use crate::system::files;
use crate::system::process::curl::Transfer;

const MOST_SECRET_BYTES: usize = 8 << 10;
const WEB: [&str; 2] = ["https://", "http://"];
const MAIL: [&str; 2] = ["smtps://", "smtp://"];

type Secret = Zeroizing<String>;

/// It has no `Debug`, so that it cannot reach a log.
#[derive(Default)]
pub struct Endpoint {
    url: Secret,
    is_url_secret: bool,
    token: Option<Secret>,
    login: Option<(String, Secret)>,
    ca_file: Option<FilePath>,
}

/// The parts of a URL. `query` begins with its `?` or `#`.
struct Parts<'a> {
    scheme: &'a str,
    credentials: Option<&'a str>,
    host_and_port: &'a str,
    path: &'a str,
    query: &'a str,
}

impl<'a> Parts<'a> {
    fn of(url: &'a str) -> Self {
        let split =
            |text: &'a str, ends: &[char]| text.split_at(text.find(ends).unwrap_or(text.len()));
        let (scheme, rest) = url.split_at(url.find("://").map_or(0, |at| at + 3));
        let (rest, query) = split(rest, &['?', '#']);
        let (authority, path) = split(rest, &['/']);
        let with_credentials = authority.rsplit_once('@');
        Self {
            scheme,
            credentials: with_credentials.map(|(credentials, _)| credentials),
            host_and_port: with_credentials.map_or(authority, |(_, host)| host),
            path,
            query,
        }
    }

    fn host(&self) -> (&'a str, Option<&'a str>) {
        match self.host_and_port.rsplit_once(':') {
            Some((host, port)) if !port.ends_with(']') => (host, Some(port)),
            _ => (self.host_and_port, None),
        }
    }
}

impl Endpoint {
    pub fn of(destination: &Destination) -> Result<Self> {
        let is_mail = destination.transport == Transport::Email;
        let schemes = if is_mail { MAIL } else { WEB };
        let at = Self::at(&destination.url, &destination.url_file, schemes)?;
        if destination.transport == Transport::Ntfy {
            ensure!(
                at.has_path(),
                "the URL names no topic, as in https://ntfy.sh/TOPIC"
            );
        }
        let login = match (&destination.username, &destination.password_file) {
            (Some(name), _) if name.contains(|c: char| c == ':' || c.is_control()) => {
                bail!("username holds a colon or a control character")
            }
            (Some(name), Some(file)) => Some((name.clone(), read_secret("password_file", file)?)),
            (None, None) => None,
            _ => bail!("username and password_file go together, and only one is set"),
        };
        let token = match &destination.token_file {
            Some(_) if is_mail => {
                bail!("an email takes username and password_file, not token_file")
            }
            Some(_) if login.is_some() => bail!("token_file and password_file are both set"),
            Some(file) => Some(read_secret("token_file", file)?),
            None => None,
        };
        if let Some(file) = &destination.ca_file {
            open("ca_file", file)?;
        }
        Ok(Self {
            token,
            login,
            ca_file: destination.ca_file.clone(),
            ..at
        })
    }

    pub fn of_heartbeat(heartbeat: &Heartbeat) -> Result<Self> {
        Self::at(&heartbeat.url, &heartbeat.url_file, WEB)
    }

    fn at(url: &Option<String>, file: &Option<FilePath>, schemes: [&str; 2]) -> Result<Self> {
        let (url, source) = match (url, file) {
            (Some(url), None) => (Zeroizing::new(url.clone()), "url".into()),
            (None, Some(file)) => (read_secret("url_file", file)?, format!("the URL in {file}")),
            _ => bail!("exactly one of url and url_file has to be set"),
        };
        let parts = Parts::of(&url);
        let ((host, port), [secure, plain]) = (parts.host(), schemes);
        if url.contains(|c: char| c.is_whitespace() || c.is_control()) {
            bail!("{source} holds a space or a control character");
        } else if !schemes
            .iter()
            .any(|one| parts.scheme.eq_ignore_ascii_case(one))
        {
            bail!("{source} does not begin with {secure} or {plain}");
        } else if host.is_empty() {
            bail!("{source} names no server");
        } else if port.is_some_and(|port| port.parse::<u16>().is_err()) {
            bail!("{source} has no valid port after its server's name");
        } else if parts.credentials.is_some() && file.is_none() {
            bail!("url holds a login, which every user can read there; move it to url_file");
        }
        Ok(Self {
            url,
            is_url_secret: file.is_some(),
            ..Self::default()
        })
    }

    pub fn has_path(&self) -> bool {
        !Parts::of(&self.url).path.trim_matches('/').is_empty()
    }

    fn url_with(&self, suffix: &str) -> Secret {
        let query = Parts::of(&self.url).query;
        let before_query = self.url.strip_suffix(query).unwrap_or_default();
        match suffix {
            "" => self.url.clone(),
            _ => Zeroizing::new([before_query.trim_end_matches('/'), suffix, query].concat()),
        }
    }

    /// A transfer to it, with `suffix` at the end of the URL's path.
    pub fn transfer(&self, suffix: &str) -> Transfer {
        let mut transfer = Transfer::to(&self.url_with(suffix));
        if self.is_url_secret {
            let parts = Parts::of(&self.url);
            let secrets = [
                parts.credentials.unwrap_or_default(),
                parts.host().0,
                parts.path.trim_matches('/'),
                parts.query,
            ];
            transfer = secrets.into_iter().fold(transfer, Transfer::hiding);
        }
        if let Some(token) = &self.token {
            let header = Zeroizing::new(["Authorization: Bearer ", token].concat());
            transfer = transfer.option("header", &header).hiding(token);
        }
        if let Some((name, password)) = &self.login {
            let login = Zeroizing::new([name, ":", password].concat());
            transfer = transfer.option("user", &login).hiding(password);
        }
        match &self.ca_file {
            Some(file) => transfer.option("cacert", file.as_str()),
            None => transfer,
        }
    }
}

fn open(option: &str, file: &FilePath) -> Result<File> {
    let path: &Path = file.as_ref();
    let cannot_read = || format!("cannot read {option} {file}");
    // Opening a pipe would wait for ever.
    let is_file = path.metadata().with_context(cannot_read)?.is_file();
    ensure!(is_file, "{option} {file} is not a regular file");
    File::open(path).with_context(cannot_read)
}

/// One line, as an editor or `echo` saves it.
pub fn read_secret(option: &str, file: &FilePath) -> Result<Secret> {
    let bytes = files::read_secret(open(option, file)?, MOST_SECRET_BYTES)
        .with_context(|| format!("cannot read {option} {file}"))?;
    let line = str::from_utf8(bytes.strip_prefix(UTF8_BOM).unwrap_or(&bytes))
        .ok()
        .filter(|text| !text.contains('\0'))
        .ok_or_else(|| anyhow!("{option} {file} is not UTF-8; save it as UTF-8"))?
        .trim_end_matches(['\r', '\n']);
    // A space can be part of a password, but not of a URL or a token.
    let line = match option {
        "password_file" => line,
        _ => line.trim(),
    };
    ensure!(!line.is_empty(), "{option} {file} is empty");
    ensure!(
        !line.contains(['\r', '\n']),
        "{option} {file} has more than one line"
    );
    Ok(Zeroizing::new(line.into()))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use serde_json::{Value, json};

    use super::*;
    use crate::model::damage;

    /// Each `FILE` in the settings stands for a file with this content.
    fn endpoint(settings: Value, content: &[u8]) -> Result<Endpoint, String> {
        let file = tempfile::NamedTempFile::new().unwrap();
        std::fs::write(&file, content).unwrap();
        let path = file.path().to_str().unwrap();
        let destination = serde_json::from_str(&settings.to_string().replace("FILE", path));
        Endpoint::of(&destination.unwrap())
            .map_err(|error| format!("{error:#}").replace(path, "FILE"))
    }

    #[test]
    fn a_file_is_read_however_an_editor_saved_it() {
        for saved in [
            "https://a/b",
            "https://a/b\n",
            "\u{feff}https://a/b\r\n",
            " https://a/b \n\n",
        ] {
            let found = endpoint(
                json!({"type": "ntfy", "url_file": "FILE"}),
                saved.as_bytes(),
            );
            assert_eq!(found.unwrap().url.as_str(), "https://a/b");
        }
        let settings =
            json!({"type": "email", "url": "smtp://a", "username": "u", "password_file": "FILE"});
        let (_, password) = endpoint(settings, b" p w \n").unwrap().login.unwrap();
        assert_eq!(password.as_str(), " p w ");
    }

    #[test]
    fn each_fault_is_named_without_the_secret() {
        let by_file = json!({"type": "ntfy", "url_file": "FILE"});
        let hook =
            |key: &str, value: &str| json!({"type": "webhook", "url": "https://a", key: value});
        let table: [(Value, &[u8], &str); 16] = [
            (by_file.clone(), b"", "url_file FILE is empty"),
            (
                by_file.clone(),
                b"https://a/SECRET\nx",
                "has more than one line",
            ),
            (by_file.clone(), b"\xff\xfeh\0t\0", "is not UTF-8"),
            (by_file.clone(), &[b'x'; 9000], "larger than the limit"),
            (
                by_file.clone(),
                b"ntfy.sh/SECRET",
                "the URL in FILE does not begin with https://",
            ),
            (
                by_file.clone(),
                b"file:///SECRET",
                "does not begin with https://",
            ),
            (by_file.clone(), b"https://a/my SECRET", "holds a space"),
            (by_file.clone(), b"https:///SECRET", "names no server"),
            (by_file.clone(), b"https://a:SECRET/b", "no valid port"),
            (by_file, b"https://SECRET/", "names no topic"),
            (
                hook("url", "https://u:SECRET@a"),
                b"",
                "move it to url_file",
            ),
            (hook("type", "email"), b"", "does not begin with smtps://"),
            (
                hook("token_file", "/nonexistent"),
                b"",
                "cannot read token_file /nonexistent: No such",
            ),
            (
                hook("ca_file", "/tmp"),
                b"",
                "ca_file /tmp is not a regular file",
            ),
            (hook("username", "me:SECRET"), b"", "username holds a colon"),
            (hook("password_file", "FILE"), b"SECRET", "go together"),
        ];
        for (settings, content, expected) in table {
            let error = endpoint(settings, content).err().unwrap();
            assert!(
                error.contains(expected) && !error.contains("SECRET"),
                "{error}"
            );
        }
    }

    #[test]
    fn a_suffix_goes_at_the_end_of_the_path() {
        for (url, expected) in [
            ("https://a/b", "https://a/b/fail"),
            ("https://a/b/", "https://a/b/fail"),
            ("https://[::1]", "https://[::1]/fail"),
            (
                "https://a:8/b?create=1&c=/",
                "https://a:8/b/fail?create=1&c=/",
            ),
        ] {
            let found = endpoint(json!({"type": "webhook", "url": url}), b"").unwrap();
            assert_eq!(found.url_with("/fail").as_str(), expected);
            assert_eq!(found.url_with("").as_str(), url);
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(128))]

        #[test]
        fn a_damaged_url_is_one_word_or_is_refused_unquoted(saved in damage::bytes(b"https://u:SECRET@a:1/SECRET?SECRET\n")) {
            match endpoint(json!({"type": "ntfy", "url_file": "FILE"}), &saved) {
                Ok(found) => {
                    prop_assert!(!found.url.contains(|c: char| c.is_whitespace() || c.is_control()));
                    let (longer, parts) = (found.url_with("/fail"), Parts::of(&found.url));
                    let longer = Parts::of(&longer);
                    prop_assert_eq!((longer.host(), longer.query), (parts.host(), parts.query));
                    prop_assert!(longer.path.ends_with("/fail"));
                }
                Err(why) => prop_assert!(damage::is_presentable(&why) && !why.contains("SECRET")),
            }
        }
    }
}

//! One transfer by curl. Every option reaches it through a pipe, so none shows in its arguments.

use std::io::Write;
use std::time::Duration;

use anyhow::{Context, Result, bail};
use zeroize::Zeroizing;

use super::tool::{TimedOut, Tool};
use crate::model::text::excerpt;

const CONNECT_SECS: u64 = 20;
const TOTAL_SECS: u64 = 60;
/// Far more than a URL, a token and a password take. The options then never move in memory, and
/// leave no copy behind.
const OPTIONS_BYTES: usize = 64 << 10;
/// For the body. It is in memory, so a full system disk is not in the way.
const SCRATCH: &str = "/run";

/// It has no `Debug`, so that it cannot reach a log.
pub struct Transfer {
    options: Zeroizing<String>,
    /// Taken out of whatever curl says.
    secrets: Vec<Zeroizing<String>>,
    body: Option<tempfile::NamedTempFile>,
}

/// What the server answered last.
pub struct Answer {
    pub code: u16,
    pub body: Vec<u8>,
}

impl Transfer {
    pub fn to(url: &str) -> Self {
        let transfer = Self {
            options: Zeroizing::new(String::with_capacity(OPTIONS_BYTES)),
            secrets: Vec::new(),
            body: None,
        };
        transfer
            .option("url", url)
            .option("proto", "=http,https,smtp,smtps")
            .option("connect-timeout", &CONNECT_SECS.to_string())
            .option("max-time", &TOTAL_SECS.to_string())
            .option("write-out", "\n%{response_code}")
            .flag("globoff")
            .flag("silent")
            .flag("show-error")
    }

    pub fn flag(mut self, name: &str) -> Self {
        self.options.extend([name, "\n"]);
        self
    }

    pub fn option(mut self, name: &str, value: &str) -> Self {
        self.options.extend([name, " = \""]);
        for c in value.chars() {
            match c {
                '"' | '\\' => self.options.extend(['\\', c]),
                '\n' => self.options.push_str("\\n"),
                '\r' => self.options.push_str("\\r"),
                c => self.options.push(c),
            }
        }
        self.options.push_str("\"\n");
        self
    }

    /// Keeps this text out of the error.
    pub fn hiding(mut self, secret: &str) -> Self {
        if !secret.is_empty() {
            self.secrets.push(Zeroizing::new(secret.into()));
        }
        self
    }

    pub fn posting(self, body: &str) -> Result<Self> {
        self.with_body("data-binary", "@", body)
    }

    pub fn uploading(self, body: &str) -> Result<Self> {
        self.with_body("upload-file", "", body)
    }

    fn with_body(mut self, option: &str, prefix: &str, body: &str) -> Result<Self> {
        let file = tempfile::Builder::new()
            .prefix("braid-message-")
            .tempfile_in(SCRATCH)
            .and_then(|mut file| file.write_all(body.as_bytes()).map(|()| file))
            .with_context(|| format!("cannot write the message to {SCRATCH}"))?;
        let value = format!("{prefix}{}", file.path().display());
        self.body = Some(file);
        Ok(self.option(option, &value))
    }

    /// An answer with any code is `Ok`.
    pub fn run(&self) -> Result<Answer> {
        // `--disable` keeps root's .curlrc out of it.
        let curl = Tool::new("curl")
            .args(["--disable", "--config", "-"])
            .with_deadline(Duration::from_secs(TOTAL_SECS + CONNECT_SECS));
        let output = match curl.output_with(self.options.as_bytes()) {
            Err(error) if error.is::<TimedOut>() => bail!("curl hung, and was killed"),
            output => output?,
        };
        if !output.status.success() {
            let said = self.complaint(&String::from_utf8_lossy(&output.stderr));
            bail!(said.unwrap_or_else(|| format!("curl ended with {}", output.status)));
        }
        let mut parts = output.stdout.rsplitn(2, |&byte| byte == b'\n');
        let code = parts
            .next()
            .and_then(|code| str::from_utf8(code).ok()?.parse().ok());
        Ok(Answer {
            code: code.context("curl did not say what the server answered")?,
            body: parts.next().unwrap_or_default().into(),
        })
    }

    /// curl's own line about a failure, without the secrets and without the time that it took, so
    /// that one fault reads the same each time.
    fn complaint(&self, stderr: &str) -> Option<String> {
        let numbered = stderr.lines().find_map(|line| line.strip_prefix("curl: ("));
        let mut said = numbered?.split_once(") ")?.1.to_owned();
        let mut secrets: Vec<&str> = self.secrets.iter().map(|one| one.as_str()).collect();
        secrets.sort_by_key(|secret| std::cmp::Reverse(secret.len()));
        for secret in secrets {
            said = said.replace(secret, "[hidden]");
        }
        if let Some((before, timing)) = said.split_once(" after ")
            && timing.starts_with(|c: char| c.is_ascii_digit())
        {
            let reason = timing.find(':').and_then(|colon| timing.get(colon..));
            said = format!("{before}{}", reason.unwrap_or_default());
        }
        Some(excerpt(&said, 300))
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    #[test]
    fn a_value_cannot_end_its_option() {
        let transfer = Transfer::to("x").option("header", "a\"\nurl = \"file:///\\\r");
        assert_eq!(
            transfer.options.lines().last(),
            Some(r#"header = "a\"\nurl = \"file:///\\\r""#)
        );
    }

    #[test]
    fn a_complaint_has_no_secret_and_no_timing() {
        let transfer = Transfer::to("x").hiding("key").hiding("key.example.org");
        for (stderr, expected) in [
            (
                "curl: (7) Failed to connect to key.example.org port 80 after 3 ms: Could not connect\n",
                Some("Failed to connect to [hidden] port 80: Could not connect"),
            ),
            (
                "curl: (28) Operation timed out after 60002 milliseconds with 0 bytes received\n",
                Some("Operation timed out"),
            ),
            (
                "curl: (60) SSL certificate problem\nMore details here\n",
                Some("SSL certificate problem"),
            ),
            ("curl: -:1: 'url = key' is badly used here\n", None),
        ] {
            assert_eq!(transfer.complaint(stderr).as_deref(), expected);
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn any_value_stays_within_its_quotes(value in "[a\"\\\\\n\r =#]{0,12}") {
            let transfer = Transfer::to("x").option("header", &value);
            let written = transfer.options.lines().last().unwrap().strip_prefix("header = ").unwrap();
            // These escapes mean the same in JSON.
            prop_assert_eq!(serde_json::from_str::<String>(written).unwrap(), value);
        }

        #[test]
        fn whatever_curl_says_can_be_shown(
            stderr in damage::bytes(b"curl: (7) Failed to connect to hunter2 after 3 ms: no hunter2\n"),
        ) {
            let said = Transfer::to("x").hiding("hunter2").complaint(&String::from_utf8_lossy(&stderr));
            prop_assert!(said.is_none_or(|it| damage::is_presentable(&it) && !it.contains("hunter2")));
        }
    }
}

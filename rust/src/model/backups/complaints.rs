//! What restic says on its standard error, and what its exit code means.

use serde::Deserialize;

use super::reason::Reason;
use crate::model::text::excerpt;

const MOST_FILES: usize = 100_000;
const MOST_DETAIL_CHARS: usize = 400;

#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Complaints {
    /// The files that it could not read or write, each with the cause.
    pub files: Vec<(String, String)>,
    /// There were more than those.
    has_more_files: bool,
    pub is_retrying_to_open: bool,
    /// `forget` before 0.19 and `prune` say so, and exit 0.
    pub could_not_delete: bool,
    pub is_out_of_space: bool,
    /// `backup` has found parts of a file lacking in the repository, has stored it again, and exits 3.
    pub has_stored_again: bool,
    /// What ssh said last, or else the last line before the end.
    context: String,
    ending: String,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Message {
    message_type: String,
    message: String,
    item: String,
    during: String,
    error: Option<Box<Message>>,
}

impl Complaints {
    /// Returns what of this line a person should see at once.
    pub fn add(&mut self, line: &str) -> Option<String> {
        let message = serde_json::from_str::<Message>(line).unwrap_or_else(|_| Message {
            message: line.into(),
            ..Message::default()
        });
        let text = message.error.map_or(message.message, |error| error.message);
        let one_line = |text: &str| Vec::from_iter(text.split_whitespace()).join(" ");
        // A file's name may have any of the words that are looked for.
        let words = match message.item.starts_with('/') {
            true => one_line(&text.replace(&message.item, "/")),
            false => one_line(&text),
        };
        let (text, lower) = (one_line(&text), words.to_lowercase());
        let full = [
            "no space left",
            "insufficient storage",
            "(507)",
            "quota exceeded",
        ];
        self.is_out_of_space |= full.iter().any(|sign| lower.contains(sign));
        self.could_not_delete |= text.starts_with("unable to remove");
        self.is_retrying_to_open |= text.starts_with("Stat(<config") && text.contains("retrying");
        let is_stopping = words.contains("cleaning up") || words.contains("context canceled");
        // The scan only estimates the size, and its errors come again.
        if text.is_empty() || is_stopping || message.during == "scan" {
            return None;
        }
        if words.ends_with("storing the file again") {
            self.has_stored_again = true;
            return Some(excerpt(&text, 1000));
        }
        if !message.item.is_empty() {
            let news = format!("{}: {text}", message.item);
            match self.files.last() {
                Some((item, _)) if *item == message.item => return None,
                _ if self.files.len() >= MOST_FILES => self.has_more_files = true,
                _ => self.files.push((message.item, text)),
            }
            return Some(excerpt(&news, 1000));
        }
        let is_fatal = text.starts_with("Fatal: ") || text.starts_with("unable to create lock");
        if message.message_type == "exit_error" || is_fatal {
            self.ending = text.replace("Fatal: ", "");
            return None;
        }
        if self.ending.is_empty() {
            self.context.clone_from(&text);
        }
        self.ending.is_empty().then(|| excerpt(&text, 1000))
    }

    /// For a run that failed.
    pub fn reason(&self, code: Option<i32>) -> Reason {
        let opening = [
            "unable to open repository",
            "unable to open config file",
            "create repository at",
        ];
        match code {
            Some(10) => Reason::NoRepository,
            Some(11) => Reason::InUse,
            Some(12) => Reason::WrongPassword,
            _ if self.is_out_of_space => Reason::Full,
            _ if self.is_retrying_to_open => Reason::Unreachable,
            _ if self.is_there_already() => Reason::Other,
            _ if opening.iter().any(|words| self.ending.starts_with(words)) => Reason::Unreachable,
            _ => Reason::Other,
        }
    }

    /// For a `check` that failed.
    pub fn has_found_damage(&self) -> bool {
        self.ending.starts_with("repository contains errors")
    }

    /// For a `restore` that failed: it went on to its end, and named each file that is not whole.
    pub fn has_only_failed_at_files(&self) -> bool {
        self.ending.starts_with("There were ") && !self.files.is_empty() && !self.has_more_files
    }

    /// For an `init` that failed.
    pub fn is_there_already(&self) -> bool {
        ["already exists", "already initialized"]
            .iter()
            .any(|words| self.ending.contains(words))
    }

    /// One line that is safe to print.
    pub fn detail(&self, code: Option<i32>) -> String {
        let detail = match (self.ending.as_str(), self.context.as_str()) {
            _ if code == Some(10) => "there is no repository there".into(),
            _ if code == Some(12) => "the password does not open the repository".into(),
            ("", "") if code.is_none() => "restic was killed".into(),
            ("", "") => format!(
                "restic failed with the exit code {}",
                code.unwrap_or_default()
            ),
            (_, context) if self.is_retrying_to_open => {
                format!(
                    "the target does not answer: {}",
                    context.split_once(": ").map_or(context, |it| it.1)
                )
            }
            ("", context) => context.into(),
            (ending, context) if context.starts_with("subprocess ") => {
                format!("{ending} ({context})")
            }
            (ending, _) => ending.into(),
        };
        excerpt(&detail, MOST_DETAIL_CHARS)
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    const UNREADABLE: &str = r#"{"message_type":"error","error":{"message":"read /p/f: input/output error"},"during":"archival","item":"/p/f"}"#;

    fn of(stderr: &str) -> Complaints {
        let mut complaints = Complaints::default();
        stderr.lines().for_each(|line| _ = complaints.add(line));
        complaints
    }

    #[test]
    fn a_failure_has_its_reason_and_its_cause() {
        for (code, stderr, reason, words) in [
            (
                12,
                "Fatal: wrong password or no key found",
                Reason::WrongPassword,
                "password",
            ),
            (
                1,
                "subprocess ssh: Host key verification failed.\nFatal: unable to open repository at sftp:a:/b: EOF",
                Reason::Unreachable,
                "Host key verification",
            ),
            (
                130,
                "Stat(<config/>) returned error, retrying after 1s: connection refused\nsignal terminated received, cleaning up",
                Reason::Unreachable,
                "does not answer: connection refused",
            ),
            (
                1,
                r#"{"message_type":"exit_error","code":1,"message":"Fatal: unable to save snapshot: no space left on device"}"#,
                Reason::Full,
                "unable to save snapshot",
            ),
            (
                1,
                "Fatal: create repository at /r failed: config file already exists",
                Reason::Other,
                "exists",
            ),
            (
                11,
                "unable to create lock in backend: repository is already locked by PID 7\nthe `unlock` command can be used",
                Reason::InUse,
                "by PID 7",
            ),
            (2, "", Reason::Other, "exit code 2"),
        ] {
            let (complaints, code) = (of(stderr), Some(code));
            assert_eq!(complaints.reason(code), reason, "{stderr}");
            assert!(
                complaints.detail(code).contains(words),
                "{}",
                complaints.detail(code)
            );
        }
    }

    #[test]
    fn a_file_counts_once_and_is_named_in_no_detail() {
        let complaints = of(&[
            &UNREADABLE.replace("archival", "scan"),
            UNREADABLE,
            UNREADABLE,
        ]
        .join("\n"));
        assert_eq!(complaints.files.len(), 1);
        assert!(!complaints.detail(Some(3)).contains("/p/f"));
    }

    proptest! {
        #![proptest_config(crate::model::seeded(200))]

        #[test]
        fn whatever_it_says_can_be_shown(bytes in damage::json(UNREADABLE)) {
            let mut complaints = Complaints::default();
            let news = complaints.add(&String::from_utf8_lossy(&bytes)).unwrap_or_default();
            prop_assert!(damage::is_presentable(&news) && damage::is_presentable(&complaints.detail(Some(1))));
        }

        #[test]
        fn a_file_counts_whatever_its_name(
            name in "[a ]{0,3}(cleaning up|context canceled|No space left|\\(507\\)|storing the file again|\\PC{1,9})",
        ) {
            let mut complaints = Complaints::default();
            let path = format!("/p/{name}");
            complaints.add(&UNREADABLE.replace("/p/f", &path.replace('\\', "\\\\").replace('"', "\\\"")));
            prop_assert_eq!(Vec::from_iter(complaints.files.iter().map(|it| &it.0)), [&path]);
            prop_assert_eq!(complaints.reason(Some(1)), Reason::Other);
        }
    }
}

//! The `monitor` section: how often the pool is checked, and who is told.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::named_set::each_name_once;
use super::rules::Rule;
use super::schedule::{Period, TimeSpan};
use super::values::{DAY_SECS, DestinationName, EmailAddress, FilePath, ShellCommand};

/// Only NixOS holds a `url` to this, so that no password reaches the Nix store. braid itself checks
/// a URL when it uses it: a bad one must not stop the monitor, or the other destinations.
const URL_PATTERN: &str = "^(https?|smtps?)://[^@/ ]+(/[^ ]*)?$";
const URL_REASON: &str = "braid has to know where to send its messages";
const TO_REASON: &str = "an email needs an address to go to";

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Monitor {
    /// Whether to watch for missing disks, btrfs errors and SMART warnings, and raise an alert for
    /// them.
    pub enable: bool,
    /// How often the pool is checked, as a systemd time span such as `90s` or `1h 30min`.
    pub interval: TimeSpan,
    /// Whether an alert sounds the PC speaker until it is acknowledged with `braid ack`.
    pub beep: bool,
    /// Where messages go: any number of destinations, each under a name of your choice. A message
    /// is kept on disk until each of them has taken it.
    #[serde(deserialize_with = "each_name_once")]
    pub notify: BTreeMap<DestinationName, Destination>,
    /// A regular sign of life, so that a service elsewhere notices when this machine is dead.
    pub heartbeat: Heartbeat,
    /// How long the pool may stay at risk before a reminder is sent, and again after as long, even
    /// if the alert was acknowledged. With null there are no reminders.
    pub remind_after: Option<Period>,
    /// A shell command that is run as root when an alert is raised, for example to send a message.
    pub alert_command: Option<ShellCommand>,
    /// The kinds of message that the alert command is run for.
    pub alert_command_kinds: Vec<MessageKind>,
    /// How many seconds the alert command may run before it is killed.
    #[schemars(range(min = 1, max = DAY_SECS))]
    pub alert_command_timeout_sec: u64,
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(deny_unknown_fields)]
#[schemars(transform = Rule::needs(&["url", "url_file"], URL_REASON))]
#[schemars(transform = Rule::needs(&["to"], TO_REASON).when("type", "email"))]
pub struct Destination {
    /// How a message is sent.
    #[serde(rename = "type")]
    pub transport: Transport,
    /// The ntfy topic, the mail server or the webhook. Every user of the machine can read this, so
    /// give an address that is a secret in `url_file`.
    #[schemars(pattern(URL_PATTERN))]
    pub url: Option<String>,
    /// A file that holds the URL.
    pub url_file: Option<FilePath>,
    /// A file that holds an access token for ntfy or a webhook. It is sent as a bearer token.
    pub token_file: Option<FilePath>,
    /// The name to log in with, together with `password_file`.
    pub username: Option<String>,
    /// A file that holds the password of `username`.
    pub password_file: Option<FilePath>,
    /// The addresses that an email goes to.
    #[serde(default)]
    pub to: Vec<EmailAddress>,
    /// The address that an email comes from. With null it is `username` if that is an address, and
    /// otherwise the first of `to`.
    pub from: Option<EmailAddress>,
    /// A file of certificates to check the server against, for one that has no public certificate.
    pub ca_file: Option<FilePath>,
    /// The kinds of message that this destination gets.
    #[serde(default = "MessageKind::all")]
    pub kinds: Vec<MessageKind>,
}

#[derive(
    Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema, strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum Transport {
    /// A push message to a topic of an ntfy server, such as `https://ntfy.sh/TOPIC`.
    Ntfy,
    /// An email, through `smtps://HOST` or, with STARTTLS, `smtp://HOST:587`. It is never sent
    /// without TLS.
    Email,
    /// A POST of the message as JSON.
    Webhook,
}

// In the order of their weight: a message with several kinds in it counts as the first of them.
#[derive(
    Debug,
    Clone,
    Copy,
    PartialEq,
    Eq,
    PartialOrd,
    Ord,
    Serialize,
    Deserialize,
    JsonSchema,
    strum::EnumIter,
    strum::IntoStaticStr,
)]
#[serde(rename_all = "snake_case")]
#[strum(serialize_all = "snake_case")]
pub enum MessageKind {
    Alert,
    Reminder,
    Power,
    Operation,
    Resolved,
}

impl MessageKind {
    fn all() -> Vec<Self> {
        <Self as strum::IntoEnumIterator>::iter().collect()
    }
}

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Heartbeat {
    /// The URL that is fetched after a completed check, such as that of a check at healthchecks.io.
    /// During an alert, `/fail` is added to it. Every user of the machine can read this.
    #[schemars(pattern(URL_PATTERN))]
    pub url: Option<String>,
    /// A file that holds the URL, in place of `url`. With neither, there is no heartbeat.
    pub url_file: Option<FilePath>,
    /// The longest time between two pings: `hourly`, `daily`, `weekly` or a time span such as `6h`.
    /// A sleeping machine wakes for it.
    pub interval: Period,
}

impl Default for Monitor {
    fn default() -> Self {
        Self {
            enable: true,
            interval: TimeSpan("5min".into()),
            beep: true,
            notify: BTreeMap::new(),
            heartbeat: Heartbeat::default(),
            remind_after: Some(Period("1w".into())),
            alert_command: None,
            alert_command_kinds: vec![MessageKind::Alert],
            alert_command_timeout_sec: 60,
        }
    }
}

impl Default for Heartbeat {
    fn default() -> Self {
        Self {
            url: None,
            url_file: None,
            interval: Period("daily".into()),
        }
    }
}

impl Destination {
    pub(super) fn keeps_every_rule(&self) -> bool {
        self.url.is_some() != self.url_file.is_some()
            && (self.transport != Transport::Email || !self.to.is_empty())
    }
}

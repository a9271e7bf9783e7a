//! Everything that braid sends to, in one list: the destinations of `monitor.notify`, the alert
//! command and the heartbeat.

use jiff::SignedDuration;

use super::monitor::{Destination, Heartbeat, MessageKind, Monitor};
use super::values::{FilePath, ShellCommand};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Recipient<'a> {
    Notify(&'a str, &'a Destination),
    AlertCommand(&'a ShellCommand, &'a Monitor),
    Heartbeat(&'a Heartbeat),
}

impl<'a> Recipient<'a> {
    pub const ALERT_COMMAND: &'static str = "alert_command";
    pub const HEARTBEAT: &'static str = "heartbeat";

    pub fn name(self) -> &'a str {
        match self {
            Self::Notify(name, _) => name,
            Self::AlertCommand(..) => Self::ALERT_COMMAND,
            Self::Heartbeat(_) => Self::HEARTBEAT,
        }
    }

    /// Its place below `monitor`. Unlike the name, no two recipients can share it.
    pub fn key(self) -> String {
        match self {
            Self::Notify(name, _) => format!("notify.{name}"),
            Self::AlertCommand(..) | Self::Heartbeat(_) => self.name().into(),
        }
    }

    /// The name of the recipient with this [`Recipient::key`].
    pub fn name_in(key: &str) -> &str {
        key.strip_prefix("notify.").unwrap_or(key)
    }

    pub fn type_word(self) -> &'static str {
        match self {
            Self::Notify(_, destination) => destination.transport.into(),
            Self::AlertCommand(..) => "command",
            Self::Heartbeat(_) => Self::HEARTBEAT,
        }
    }

    pub fn wants(self, kind: MessageKind) -> bool {
        match self {
            Self::Notify(_, destination) => destination.kinds.contains(&kind),
            Self::AlertCommand(_, monitor) => monitor.alert_command_kinds.contains(&kind),
            Self::Heartbeat(_) => false,
        }
    }

    /// Whether braid itself sends to it over the network, which takes curl.
    pub fn is_on_the_network(self) -> bool {
        !matches!(self, Self::AlertCommand(..))
    }

    /// The files that are read for each message.
    pub fn files(self) -> Vec<&'a FilePath> {
        let files = match self {
            Self::Notify(_, to) => {
                vec![&to.url_file, &to.token_file, &to.password_file, &to.ca_file]
            }
            Self::AlertCommand(..) => Vec::new(),
            Self::Heartbeat(heartbeat) => vec![&heartbeat.url_file],
        };
        files.into_iter().flatten().collect()
    }
}

impl Monitor {
    /// Every recipient that is set, even while the monitor is off.
    pub fn configured_recipients(&self) -> Vec<Recipient<'_>> {
        let notify = self.notify.iter();
        let command = self.alert_command.iter();
        let has_heartbeat = self.heartbeat.url.is_some() || self.heartbeat.url_file.is_some();
        notify
            .map(|(name, destination)| Recipient::Notify(name.as_str(), destination))
            .chain(command.map(|command| Recipient::AlertCommand(command, self)))
            .chain(has_heartbeat.then_some(Recipient::Heartbeat(&self.heartbeat)))
            .collect()
    }

    /// The recipients that get messages: none while the monitor is off.
    pub fn recipients(&self) -> Vec<Recipient<'_>> {
        let mut recipients = self.configured_recipients();
        recipients.retain(|_| self.enable);
        recipients
    }

    /// Whether a check can lead to a message or a ping, even when it raises no alert.
    pub fn follows_up(&self) -> bool {
        self.recipients().into_iter().any(|recipient| {
            matches!(recipient, Recipient::Heartbeat(_))
                || recipient.wants(MessageKind::Resolved)
                || recipient.wants(MessageKind::Reminder)
        })
    }

    /// The time between two checks that the heartbeat needs, if `interval` is too long for it.
    pub fn interval_for_heartbeat(&self) -> Option<SignedDuration> {
        let needed = (self.heartbeat.interval.duration() / 4).max(SignedDuration::from_secs(1));
        let has_heartbeat = (self.recipients()).contains(&Recipient::Heartbeat(&self.heartbeat));
        (has_heartbeat && needed < self.interval.duration()).then_some(needed)
    }

    pub fn uses_the_network(&self) -> bool {
        let mut recipients = self.recipients().into_iter();
        recipients.any(Recipient::is_on_the_network)
    }
}

//! Whether an alert would reach a person.

use anyhow::Result;

use super::check::Check;
use crate::alert::mail;
use crate::config::{Config, MessageKind, Monitor, Recipient};
use crate::model::{Command, Remedy, SetupRemedy};
use crate::system::hardware::speaker::Speaker;

const ADD_DESTINATION: &str = "add a destination to monitor.notify, or set monitor.alert_command to a command that sends \
     you a message.";

/// The checks that make a noise or send a message, and so run only when asked for.
#[derive(Clone, Copy, Debug)]
pub struct NotificationTests {
    pub beep: bool,
    pub notify: bool,
}

pub fn check(config: &Config, tests: NotificationTests) -> Vec<Check> {
    let monitor = &config.monitor;
    let has_speaker = beeps(monitor) && Speaker::exists();
    let beep = match tests.beep && beeps(monitor) {
        false => silent_beep(monitor, has_speaker),
        true => match Speaker::open().and_then(|mut speaker| speaker.beep()) {
            Ok(()) => Check::ok(
                "beep",
                "the alert sound was played; you should have heard it",
            ),
            Err(error) => Check::fail("beep", format!("{error:#}"), SetupRemedy::LoadSpeakerDriver),
        },
    };
    let recipients = monitor.configured_recipients();
    let mut checks: Vec<Check> = match tests.notify {
        true => mail::test(config).into_iter().map(tested).collect(),
        false => recipients.iter().copied().map(untested).collect(),
    };
    let is_about_the_command = |check: &Check| check.name == Recipient::ALERT_COMMAND;
    if tests.notify && recipients.is_empty() {
        let (problem, fix) = ("there is nothing to test", Remedy::by_hand(ADD_DESTINATION));
        checks.push(Check::fail(Recipient::ALERT_COMMAND, problem, fix));
    } else if let Some(fault) = reaches_nobody(monitor, has_speaker) {
        checks.retain(|check| tests.notify || !is_about_the_command(check));
        checks.push(fault);
    } else if !checks.iter().any(is_about_the_command) {
        let so = match has_recipient_of_alerts(monitor) {
            true => "",
            false => " and no destination gets alerts, so an alert only beeps",
        };
        checks.push(Check::skip(
            Recipient::ALERT_COMMAND,
            format!("none is set{so}"),
        ));
    }
    [vec![beep], checks].concat()
}

/// The name of its check, and how a sentence begins with it.
fn subject(recipient: Recipient<'_>) -> (&'static str, String) {
    match recipient {
        Recipient::Notify(name, _) => {
            let but = match recipient.wants(MessageKind::Alert) {
                true => "",
                false => ", whose `kinds` leave out alerts",
            };
            ("notify", format!("{name} ({}{but})", recipient.type_word()))
        }
        Recipient::AlertCommand(..) => (Recipient::ALERT_COMMAND, "it".into()),
        Recipient::Heartbeat(_) => (Recipient::HEARTBEAT, "its URL".into()),
    }
}

fn untested(recipient: Recipient<'_>) -> Check {
    let (name, subject) = subject(recipient);
    Check::skip(
        name,
        format!("{subject} is set; `braid doctor --notify` tests it"),
    )
}

fn tested((recipient, sent): (Recipient<'_>, Result<()>)) -> Check {
    let (name, subject) = subject(recipient);
    let fix = SetupRemedy::CorrectAndRun(Command::DoctorNotify);
    match (sent, recipient) {
        (Ok(()), Recipient::Heartbeat(_)) => Check::ok(name, format!("{subject} took a ping")),
        (Ok(()), _) => Check::ok(
            name,
            format!("{subject} took a test message, which should reach you"),
        ),
        (Err(error), Recipient::Notify(..)) => {
            Check::fail(name, format!("{subject}: {error:#}"), fix)
        }
        (Err(error), _) => Check::fail(name, format!("{error:#}"), fix),
    }
}

fn beeps(monitor: &Monitor) -> bool {
    monitor.enable && monitor.beep
}

fn silent_beep(monitor: &Monitor, has_speaker: bool) -> Check {
    let why = match (beeps(monitor), has_speaker) {
        (false, _) => "beeping is off",
        (true, true) => "beeping is on; `braid doctor --beep` plays the sound",
        (true, false) => "beeping is on, but no speaker was found",
    };
    Check::skip("beep", why)
}

/// The heartbeat tells of an alert through its `/fail`.
fn has_recipient_of_alerts(monitor: &Monitor) -> bool {
    let mut recipients = monitor.recipients().into_iter();
    recipients.any(|one| one.wants(MessageKind::Alert) || matches!(one, Recipient::Heartbeat(_)))
}

fn reaches_nobody(monitor: &Monitor, has_speaker: bool) -> Option<Check> {
    let (why, fix) = match monitor.enable {
        false => ("the monitor is off", "turn on monitor.enable."),
        true if has_recipient_of_alerts(monitor) || (monitor.beep && has_speaker) => return None,
        true => (
            "nothing is set to get alerts and nothing beeps",
            ADD_DESTINATION,
        ),
    };
    let problem = format!("{why}, so no alert reaches anyone");
    Some(Check::warn(
        Recipient::ALERT_COMMAND,
        problem,
        Remedy::by_hand(fix),
    ))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_alert_that_would_reach_nobody_is_a_warning() {
        for (monitor, has_speaker, expected) in [
            ("{}", true, false),
            ("{}", false, true),
            (r#"{"beep": false}"#, true, true),
            (r#"{"alert_command": "true"}"#, false, false),
            (r#"{"alert_command": "true", "enable": false}"#, true, true),
            (r#"{"notify": {"a": {"type": "ntfy"}}}"#, false, false),
            (
                r#"{"notify": {"a": {"type": "ntfy", "kinds": ["resolved"]}}}"#,
                false,
                true,
            ),
        ] {
            let parsed = serde_json::from_str(monitor).unwrap();
            let warning = reaches_nobody(&parsed, has_speaker);
            assert_eq!(warning.is_some(), expected, "{monitor}");
        }
    }
}

//! Whether an alert would reach a person.

use super::check::Check;
use crate::alert::notify;
use crate::config::{Config, Monitor};
use crate::model::{Command, Remedy, SetupRemedy};
use crate::system::hardware::speaker::Speaker;

const SET_COMMAND: &str = "set monitor.alert_command to a command that sends you a message.";

/// The checks that make a noise or send a message, and so run only when asked for.
#[derive(Clone, Copy, Debug)]
pub struct NotificationTests {
    pub beep: bool,
    pub notify: bool,
}

pub fn check(config: &Config, tests: NotificationTests) -> [Check; 2] {
    let has_speaker = beeps(&config.monitor) && Speaker::exists();
    let beep = match tests.beep && beeps(&config.monitor) {
        false => silent_beep(&config.monitor, has_speaker),
        true => match Speaker::open().and_then(|mut speaker| speaker.beep()) {
            Ok(()) => Check::ok(
                "beep",
                "the alert sound was played; you should have heard it",
            ),
            Err(error) => Check::fail("beep", format!("{error:#}"), SetupRemedy::LoadSpeakerDriver),
        },
    };
    let command = match (tests.notify, &config.monitor.alert_command) {
        (false, _) => silent_command(&config.monitor, has_speaker),
        (true, None) => Check::fail(
            "alert_command",
            "there is no command to test",
            Remedy::by_hand(SET_COMMAND),
        ),
        (true, Some(_)) => match notify::test(config) {
            Ok(()) => Check::ok(
                "alert_command",
                "it took a test message, which should reach you",
            ),
            Err(error) => Check::fail(
                "alert_command",
                format!("{error:#}"),
                SetupRemedy::CorrectAndRun(Command::DoctorNotify),
            ),
        },
    };
    [beep, command]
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

fn silent_command(monitor: &Monitor, has_speaker: bool) -> Check {
    match &monitor.alert_command {
        _ if !monitor.enable => Check::warn(
            "alert_command",
            "the monitor is off, so no alert reaches anyone",
            Remedy::by_hand("turn on monitor.enable."),
        ),
        Some(_) => Check::skip(
            "alert_command",
            "it is set; `braid doctor --notify` sends a test message",
        ),
        None if monitor.beep && has_speaker => {
            Check::skip("alert_command", "none is set, so an alert only beeps")
        }
        None => Check::warn(
            "alert_command",
            "none is set and nothing beeps, so no alert reaches anyone",
            Remedy::by_hand(SET_COMMAND),
        ),
    }
}

#[cfg(test)]
mod tests {
    use super::super::Outcome::{Skip, Warn};
    use super::*;

    #[test]
    fn an_alert_that_would_reach_nobody_is_a_warning() {
        for (monitor, has_speaker, expected) in [
            ("{}", true, Skip),
            ("{}", false, Warn),
            (r#"{"beep": false}"#, true, Warn),
            (r#"{"alert_command": "true"}"#, false, Skip),
            (r#"{"alert_command": "true", "enable": false}"#, true, Warn),
        ] {
            let parsed = serde_json::from_str(monitor).unwrap();
            assert_eq!(
                silent_command(&parsed, has_speaker).status,
                expected,
                "{monitor}"
            );
        }
    }
}

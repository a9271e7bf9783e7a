//! braid-alert.service: the beeper and the alert command, each on a thread of its own so that
//! neither holds up the other.

use std::collections::BTreeSet;
use std::thread;
use std::time::{Duration, Instant};

use anyhow::{Context, Result};
use serde_json::json;

use super::observe;
use crate::config::{Config, Monitor};
use crate::health::{Alert, Cause};
use crate::model::text::printable;
use crate::system::files;
use crate::system::hardware::speaker::Speaker;
use crate::system::process::{shell, signals};

const LOOK_EVERY: Duration = Duration::from_millis(500);
const FIRST_PAUSE: Duration = Duration::from_secs(5);
const LONGEST_PAUSE: Duration = Duration::from_secs(15 * 60);

/// Runs until it is stopped: were it to end by itself, a start that came at that moment would be
/// lost. The configuration is read again for each delivery, so that a mended command is the one
/// that is tried next.
pub fn serve(load: impl Fn() -> Result<Config> + Send + 'static) -> Result<()> {
    signals::defer()?;
    let config = load()?;
    let beep = config.monitor.beep;
    thread::spawn(move || deliver_for_ever(config, load));
    let mut speaker = beep
        .then(Speaker::open)
        .and_then(|opened| opened.map_err(|error| note!("{error:#}")).ok());
    let (mut heard, mut pauses) = (AnnouncedCauses::default(), Backoff::default());
    while signals::requested().is_none() {
        let alerts = observe::stored();
        let news = heard.news(&alerts);
        if !news.is_empty() {
            news.iter()
                .for_each(|alert| note!("ALERT: {}. {}", alert.cause, alert.cause.action()));
            heard.add(&news);
            pauses = Backoff::default();
        }
        if !alerts.is_empty() && pauses.is_over() {
            if let Some(Err(error)) = speaker.as_mut().map(Speaker::beep) {
                note!("{error:#}");
            }
            pauses.begin();
        }
        thread::sleep(LOOK_EVERY);
    }
    Ok(())
}

fn deliver_for_ever(mut config: Config, load: impl Fn() -> Result<Config>) {
    let (mut delivered, mut tried, mut pauses) = (
        AnnouncedCauses::default(),
        AnnouncedCauses::default(),
        Backoff::default(),
    );
    loop {
        let alerts = observe::stored();
        let news = delivered.news(&alerts);
        // A fresh cause does not wait for the retry of an older one.
        if !tried.news(&alerts).is_empty() {
            pauses = Backoff::default();
        }
        if !news.is_empty() && pauses.is_over() {
            tried.add(&news);
            config = load().unwrap_or(config);
            match deliver(
                &config.monitor,
                &Message::about(&hostname(), &news, &alerts),
            ) {
                Ok(()) => delivered.add(&news),
                Err(error) => note!(
                    "{error:#}; trying again in {} seconds",
                    pauses.begin().as_secs()
                ),
            }
        }
        thread::sleep(LOOK_EVERY);
    }
}

/// Runs the alert command once, with a message that says that it is a test.
pub fn test(config: &Config) -> Result<()> {
    config
        .monitor
        .alert_command
        .as_ref()
        .context("monitor.alert_command is not set")?;
    deliver(&config.monitor, &Message::about(&hostname(), &[], &[]))
}

fn deliver(settings: &Monitor, message: &Message) -> Result<()> {
    let Some(command) = &settings.alert_command else {
        return Ok(());
    };

    let timeout = Duration::from_secs(settings.alert_command_timeout_sec);
    shell::run(
        command.as_str(),
        &message.variables(),
        message.json.clone(),
        timeout,
    )
    .context("the alert command failed")
}

fn hostname() -> String {
    files::read_attribute("/proc/sys/kernel/hostname")
        .map_or_else(|_| "this machine".into(), |name| printable(&name))
}

pub struct Message {
    pub summary: String,
    pub text: String,
    pub json: String,
}

impl Message {
    /// The alert command's environment.
    pub fn variables(&self) -> [(&str, &str); 2] {
        [
            ("BRAID_ALERT_SUMMARY", &self.summary),
            ("BRAID_ALERT_MESSAGE", &self.text),
        ]
    }

    /// With no news, it is a test.
    pub fn about(hostname: &str, news: &[Alert], all: &[Alert]) -> Self {
        let more = if news.len() > 1 {
            format!(" (and {} more)", news.len() - 1)
        } else {
            String::new()
        };
        let first = news
            .first()
            .map_or_else(|| "this is a test".into(), |alert| alert.cause.to_string());
        let summary = format!("braid on {hostname}: {}{more}", shortened(&first, 200));
        let paragraphs: String = news
            .iter()
            .map(|alert| format!("{}.\n{}\n\n", alert.cause, alert.cause.action()))
            .collect();
        let text = match news {
            [] => format!("Alerts from {hostname} will arrive like this message."),
            // The kernel refuses to start a program with a variable of more than 128 KiB.
            _ => format!(
                "{}On {hostname}, `braid status` shows more and `braid ack` acknowledges this.",
                shortened(&paragraphs, 16_000)
            ),
        };
        let json = json!({
            "hostname": hostname, "test": news.is_empty(), "summary": summary, "message": text,
            "new_causes": news, "alert_causes": all,
        });
        Self {
            summary,
            text,
            json: format!("{json}\n"),
        }
    }
}

fn shortened(text: &str, length: usize) -> String {
    let mut short: String = text.chars().take(length).collect();
    short.push_str(if short.len() < text.len() { "..." } else { "" });
    short
}

/// The causes that have been announced, by `key` and `variety`.
#[derive(Default)]
pub(super) struct AnnouncedCauses(BTreeSet<(String, String)>);

impl AnnouncedCauses {
    /// Rising error counters keep the same identity. Another disk under the same devid, or a worse
    /// shortage of space, has a new one and is announced again.
    fn identity(cause: &Cause) -> (String, String) {
        (cause.key(), cause.variety())
    }

    /// The active alerts that have not been announced. It also forgets causes that are no longer
    /// active, because the service keeps running if a smartd warning arrives during an ack.
    pub fn news(&mut self, active: &[Alert]) -> Vec<Alert> {
        self.0
            .retain(|(key, _)| active.iter().any(|alert| alert.cause.key() == *key));
        active
            .iter()
            .filter(|alert| !self.0.contains(&Self::identity(&alert.cause)))
            .cloned()
            .collect()
    }

    pub fn add(&mut self, alerts: &[Alert]) {
        self.0
            .extend(alerts.iter().map(|alert| Self::identity(&alert.cause)));
    }
}

/// Pauses that double.
#[derive(Default)]
pub(super) struct Backoff(Option<(Instant, Duration)>);

impl Backoff {
    pub fn is_over(&self) -> bool {
        self.0
            .is_none_or(|(start, length)| start.elapsed() >= length)
    }

    pub fn begin(&mut self) -> Duration {
        let length = self
            .0
            .map_or(FIRST_PAUSE, |(_, last)| (last * 2).min(LONGEST_PAUSE));
        self.0 = Some((Instant::now(), length));
        length
    }
}

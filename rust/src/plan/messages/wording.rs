//! The words of a message, the same for every kind of recipient.

use std::cmp::Reverse;

use jiff::{SignedDuration, Timestamp};
use serde_json::json;

use super::notice::{News, Notice};
use super::outbox::identity;
use crate::config::MessageKind;
use crate::health::{Alert, Severity};
use crate::model::text::{date, printable};

const MOST_SUMMARY_CHARS: usize = 200;
/// The kernel refuses to start a program with a variable of more than 128 KiB.
const MOST_TEXT_CHARS: usize = 16_000;
/// A notice that has waited for longer says when it was posted.
const LATE: SignedDuration = SignedDuration::from_mins(5);

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Message {
    /// `None` for a test.
    pub kind: Option<MessageKind>,
    pub severity: Severity,
    /// One line that is safe to print.
    pub summary: String,
    pub text: String,
    /// One line.
    pub json: String,
}

impl Message {
    /// With no notices, it is a test. `active` are the alerts that await an ack.
    pub fn of(hostname: &str, notices: &[&Notice], active: &[Alert], now: Timestamp) -> Self {
        let news: Vec<News> = (notices.iter())
            .map(|notice| with_latest_figures(&notice.news, active))
            .collect();
        let is_resolved = |alert: &Alert| {
            let is_its_end = |other: &News| matches!(other, News::Resolved(ended) if identity(ended) == identity(alert));
            news.iter().any(is_its_end)
        };
        // An alert whose end is in the same message does not lead it.
        // Of the words on the power, only the latest is still true.
        let latest_on_power = news
            .iter()
            .rfind(|it| it.kind() == Some(MessageKind::Power));
        let lead = (news.iter())
            .filter(|news| !news.alert().is_some_and(is_resolved))
            .filter(|it| it.kind() != Some(MessageKind::Power) || Some(*it) == latest_on_power)
            .min_by_key(|news| {
                (
                    news.kind(),
                    Reverse(news.alert().map(|it| it.cause.severity())),
                )
            });
        let more = match news.len() {
            0 | 1 => String::new(),
            all => format!(" (and {} more)", all - 1),
        };
        let first = lead.map_or_else(|| "this is a test".into(), headline);
        let summary = format!(
            "braid on {hostname}: {}{more}",
            shortened(&first, MOST_SUMMARY_CHARS)
        );

        let paragraph = |(news, notice): (&News, &&Notice)| {
            let when = match now.duration_since(notice.at) > LATE {
                true => format!("{}: ", date(notice.at)),
                false => String::new(),
            };
            format!("{when}{}\n\n", body(news, active, is_resolved))
        };
        let paragraphs: String = news.iter().zip(notices).map(paragraph).collect();
        let ack = match active {
            [] => "",
            _ => " and `braid ack` acknowledges this",
        };
        let text = match lead {
            None => format!("Messages from {hostname} will arrive like this one."),
            Some(_) => format!(
                "{}On {hostname}, `braid status` shows more{ack}.",
                shortened(&paragraphs, MOST_TEXT_CHARS)
            ),
        };

        let kind = lead.and_then(News::kind);
        let severity = match kind {
            Some(MessageKind::Alert) => (news.iter().filter_map(News::alert))
                .map(|alert| alert.cause.severity())
                .fold(Severity::Warning, Severity::max),
            Some(MessageKind::Reminder) => Severity::Warning,
            _ if matches!(lead, Some(News::OnBattery(_) | News::LowBattery)) => Severity::Warning,
            _ => Severity::Fine,
        };
        let resolved = news.iter().filter_map(|news| match news {
            News::Resolved(alert) => Some(alert),
            _ => None,
        });
        let json = json!({
            "hostname": hostname, "test": lead.is_none(), "kind": kind_word(kind),
            "summary": summary, "message": text,
            "new_causes": Vec::from_iter(news.iter().filter_map(News::alert)),
            "resolved_causes": Vec::from_iter(resolved), "alert_causes": active,
        });
        Self {
            kind,
            severity,
            summary,
            text,
            json: format!("{json}\n"),
        }
    }

    /// The alert command's environment.
    pub fn variables(&self) -> [(&str, &str); 3] {
        [
            ("BRAID_ALERT_KIND", kind_word(self.kind)),
            ("BRAID_ALERT_SUMMARY", &self.summary),
            ("BRAID_ALERT_MESSAGE", &self.text),
        ]
    }
}

fn kind_word(kind: Option<MessageKind>) -> &'static str {
    kind.map_or("test", Into::into)
}

/// Error counters may have risen while an alert waited.
fn with_latest_figures(news: &News, active: &[Alert]) -> News {
    let posted = news.alert().map(identity);
    let latest = active.iter().find(|alert| Some(identity(alert)) == posted);
    latest.map_or_else(|| news.clone(), |alert| News::Alert(alert.clone()))
}

fn headline(news: &News) -> String {
    match news {
        News::Alert(alert) => alert.cause.to_string(),
        News::Resolved(alert) => format!("this alert is over: {}", alert.cause),
        News::OperationStarted(what) => printable(&format!("started: {what}")),
        News::OperationEnded(what) => printable(&format!("finished: {what}")),
        News::OperationGivenUp(what) => printable(&format!("given up: {what}")),
        News::Reminder { problems, .. } => {
            let first = problems.first().map_or("", |(problem, _)| problem);
            printable(&format!("still at risk: {first}"))
        }
        News::OnBattery(_) => "the power is out, and the UPS is on battery".into(),
        News::PowerBack(_) => "the power is back".into(),
        News::LowBattery => "shutting down, since the UPS may not last".into(),
        News::Ping => "still running".into(),
    }
}

fn body(news: &News, active: &[Alert], is_resolved: impl Fn(&Alert) -> bool) -> String {
    match news {
        News::Alert(alert) if is_resolved(alert) => format!("{}.", alert.cause),
        News::Alert(alert) if !active.contains(alert) => {
            format!("{}.\nThis has been acknowledged since.", alert.cause)
        }
        News::Alert(alert) => format!("{}.\n{}", alert.cause, alert.cause.action()),
        News::Resolved(alert) => format!("An alert said that {}.\nThat is over.", alert.cause),
        News::OperationStarted(what) => printable(&format!(
            "braid has started an operation by itself: {what}."
        )),
        News::OperationEnded(what) => printable(&format!("The operation has finished: {what}.")),
        News::OperationGivenUp(what) => printable(&format!("The operation was given up: {what}.")),
        News::Reminder {
            at_risk_since,
            problems,
        } => {
            let listed = problems.iter().map(|(problem, remedy)| {
                format!("\n! {}\n  -> {}", printable(problem), printable(remedy))
            });
            format!(
                "The pool has been at risk since {}.{}",
                date(*at_risk_since),
                String::from_iter(listed)
            )
        }
        News::OnBattery(figures) => printable(&format!(
            "The power is out, and the UPS is on battery ({figures}). Scrubs, backups and self-tests \
             wait, and the machine shuts down when the battery is low."
        )),
        News::PowerBack(figures) => printable(&format!("The power is back ({figures}).")),
        News::LowBattery => {
            "The battery is low, or the UPS has fallen silent on battery. The machine shuts down."
                .into()
        }
        News::Ping => headline(news),
    }
}

fn shortened(text: &str, length: usize) -> String {
    let mut short: String = text.chars().take(length).collect();
    short.push_str(if short.len() < text.len() { "..." } else { "" });
    short
}

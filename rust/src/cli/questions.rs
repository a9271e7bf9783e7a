//! What the read-only commands ask, and how it is answered with root's rights.

use anyhow::Result;
use serde::{Deserialize, Serialize};

use super::setup::Setup;
use crate::alert;
use crate::config::Config;
use crate::power::Activity;
use crate::report::{Look, Report, dashboard, json, metrics, text};

/// All that can be asked without root. None of them changes the pool, or takes a path.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case", deny_unknown_fields)]
pub enum Question {
    Status {
        json: bool,
        smart: bool,
    },
    Idle,
    Metrics {
        smart: bool,
    },
    Dashboard {
        smart: bool,
    },
    /// The stored alerts, for when a look at the pool has failed.
    Alerts,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Asker {
    Root,
    /// Is shown no name of a file, since it may be in a directory that they cannot read.
    AccessGroup,
}

#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub struct Answer {
    /// Safe to print.
    pub text: String,
    /// Only for [`Question::Idle`].
    pub is_busy: bool,
}

pub fn answer(setup: Setup<'_>, question: Question, asker: Asker) -> Result<Answer> {
    let config = setup.config()?;
    let report = |look, smart| gather(&config, look, smart, asker);
    let mut is_busy = false;
    let text = match question {
        Question::Status { json: true, smart } => {
            let report = report(Look::HeadersWhenLocked, smart)?.with_ports();
            let config_file = setup.unusual_config_file()?;
            crate::model::json::printable(&json::render(&report, config_file.as_deref()))?
        }
        Question::Status { json: false, smart } => {
            text::render(&report(Look::HeadersWhenLocked, smart)?.with_schedule(&config))
        }
        Question::Idle => {
            let activity = Activity::of(&config);
            is_busy = activity.is_busy();
            crate::model::text::printable_lines(&activity.to_string())
        }
        Question::Metrics { smart } => {
            metrics::render(&report(Look::Quiet, smart)?.with_next_scrub(&config))
        }
        // It holds no name of a file, whoever asks.
        Question::Dashboard { smart } => {
            serde_json::to_string(&dashboard::gather(&config, smart)?)?
        }
        Question::Alerts => {
            let stored = alert::stored().into_iter();
            Vec::from_iter(stored.map(|alert| format!("ALERT: {}.", alert.cause))).join("\n")
        }
    };
    Ok(Answer { text, is_busy })
}

fn gather(config: &Config, look: Look, smart: bool, asker: Asker) -> Result<Report> {
    let report = Report::gather(config, look)?;
    let report = if smart { report.with_smart() } else { report };
    Ok(match asker {
        Asker::Root => report,
        Asker::AccessGroup => report.without_file_names(),
    })
}

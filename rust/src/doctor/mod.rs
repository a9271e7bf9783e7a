//! Checks that everything which should protect the pool is in place. Each fault comes with the command that mends it.

mod notification;
mod pool;
mod services;
mod tools;

use console::style;
use serde::Serialize;

use crate::config::Config;
use crate::generate::install::missing_group;
use crate::model::text::{count, list, printable, shell_word};
use crate::report::text::table;
use crate::report::{Look, Report, Severity};
use crate::system::luks;
pub use services::Installation;

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Outcome {
    Ok,
    Skip,
    Warn,
    Fail,
}

/// One finding. A check with several faults gives one for each.
#[derive(Clone, Debug, PartialEq, Eq, Serialize)]
pub struct Check {
    pub name: &'static str,
    pub status: Outcome,
    pub message: String,
    pub fix: Option<String>,
}

impl Check {
    fn ok(name: &'static str, message: impl AsRef<str>) -> Self {
        Self { name, status: Outcome::Ok, message: printable(message.as_ref()), fix: None }
    }

    fn skip(name: &'static str, why: impl AsRef<str>) -> Self {
        Self { status: Outcome::Skip, ..Self::ok(name, why) }
    }

    fn warn(name: &'static str, message: impl AsRef<str>, fix: impl AsRef<str>) -> Self {
        Self { status: Outcome::Warn, fix: Some(printable(fix.as_ref())), ..Self::ok(name, message) }
    }

    fn fail(name: &'static str, message: impl AsRef<str>, fix: impl AsRef<str>) -> Self {
        Self { status: Outcome::Fail, ..Self::warn(name, message, fix) }
    }

    /// This finding, unless there are faults to give in its place.
    fn unless(self, faults: impl IntoIterator<Item = Self>) -> Vec<Self> {
        let faults: Vec<_> = faults.into_iter().collect();
        if faults.is_empty() { vec![self] } else { faults }
    }
}

/// The checks that make a noise or send a message, and so run only when asked for.
#[derive(Clone, Copy, Debug)]
pub struct Tests {
    pub beep: bool,
    pub notify: bool,
}

pub fn examine(config: anyhow::Result<Config>, installation: &Installation, tests: Tests) -> Vec<Check> {
    let mut checks = vec![configuration(&config, installation)];
    checks.extend(tools::check());
    let Ok(config) = config else { return checks };
    let report = Report::gather(&config, Look::Headers).map(Report::with_smart);
    match &report {
        Ok(report) => checks.extend(pool::check(report, &config, luks::has_both_copies)),
        Err(error) => checks.push(Check::fail("mount", format!("{error:#}"), "`journalctl -k` may say more.")),
    }
    checks.extend(services::check(&config, installation, report.as_ref().ok()));
    checks.extend(notification::check(&config, tests));
    checks.extend(services::sleep(&config));
    checks
}

fn configuration(config: &anyhow::Result<Config>, installation: &Installation) -> Check {
    let path = &installation.config_path;
    match config.as_ref().map(missing_group) {
        Err(error) => Check::fail("config", format!("{error:#}"), "correct that, then run `braid doctor` again."),
        Ok(Err(error)) => {
            Check::fail("config", format!("{error:#}"), "`getent group` shows whether groups can be read.")
        }
        Ok(Ok(Some(group))) => Check::fail(
            "config",
            format!("pool_access_group is {group}, and there is no such group"),
            format!("`groupadd --system {}` creates it.", shell_word(group.as_str())),
        ),
        Ok(Ok(None)) if path.exists() => Check::ok("config", format!("{} is valid", path.display())),
        Ok(Ok(None)) => Check::ok("config", format!("there is no {}, so the defaults apply", path.display())),
    }
}

pub fn passed(checks: &[Check]) -> bool {
    checks.iter().all(|check| check.status != Outcome::Fail)
}

pub fn render(checks: &[Check]) -> String {
    let mut rows = Vec::new();
    for check in checks {
        let tag = match check.status {
            Outcome::Ok => Severity::Fine.style().apply_to("ok"),
            Outcome::Skip => style("skip").dim(),
            Outcome::Warn => Severity::Warning.style().bold().apply_to("WARN"),
            Outcome::Fail => Severity::Critical.style().bold().apply_to("FAIL"),
        };
        rows.push(vec![tag.to_string(), check.name.into(), check.message.clone()]);
        rows.extend(check.fix.iter().map(|fix| vec![String::new(), String::new(), format!("-> {fix}")]));
    }
    let tally = [(Outcome::Fail, "failure"), (Outcome::Warn, "warning")].into_iter().filter_map(|(outcome, noun)| {
        let number = checks.iter().filter(|check| check.status == outcome).count();
        (number > 0).then(|| count(number, noun))
    });
    let tally = Some(list(tally)).filter(|tally| !tally.is_empty());
    format!("{}\n\n{}.", table(rows).join("\n"), tally.as_deref().unwrap_or("Nothing is wrong"))
}

//! Checks that everything which should protect the pool is in place. Each fault comes with the
//! command that mends it.

mod auto_replace;
mod backups;
mod check;
mod everyday;
mod fans;
mod folders;
mod metrics;
mod notification;
mod pool;
mod services;
mod sleep;
mod tools;
mod unlock;
mod ups;

use console::style;
use serde_json::{Value, json};

use crate::config::Config;
use crate::generate::install::missing_group;
use crate::health::Severity;
use crate::model::text::{count, list};
use crate::model::{Command, Remedy, SetupRemedy};
use crate::report::layout::table;
use crate::report::{Look, Report};
pub use check::Check;
use check::Outcome;
pub use notification::NotificationTests;
#[cfg(test)]
pub use pool::check as check_pool;
pub use services::Installation;

pub fn examine(
    config: anyhow::Result<Config>,
    installation: &Installation,
    tests: NotificationTests,
) -> Vec<Check> {
    let mut checks = vec![configuration(&config, installation)];
    checks.extend(tools::check(config.as_ref().ok()));
    let Ok(config) = config else { return checks };
    // First, since a test that succeeds ends the failure of its destination.
    let notification = notification::check(&config, tests);
    let report = Report::gather(&config, Look::Headers).map(Report::with_smart);
    match &report {
        Ok(report) => {
            checks.extend(pool::check(report));
            checks.extend(auto_replace::check(&config, report));
            checks.extend(folders::check(&config, report));
            checks.extend(fans::check(&config, report));
            checks.extend(backups::check(&config, report));
            checks.extend(unlock::check(&config, &report.evidence.facts));
        }
        Err(error) => checks.push(Check::fail(
            "mount",
            format!("{error:#}"),
            SetupRemedy::ReadKernelLog,
        )),
    }
    checks.extend(services::check(&config, installation, report.as_ref().ok()));
    checks.extend(ups::check(&config, report.as_ref().ok()));
    checks.extend(notification);
    checks.extend(metrics::check(&config));
    checks.extend(everyday::check(&config, report.as_ref().ok()));
    checks.extend(sleep::check(&config));
    checks
}

fn configuration(config: &anyhow::Result<Config>, installation: &Installation) -> Check {
    let path = &installation.config_path;
    match config.as_ref().map(missing_group) {
        Err(error) => Check::fail(
            "config",
            format!("{error:#}"),
            SetupRemedy::CorrectAndRun(Command::Doctor),
        ),
        Ok(Err(error)) => Check::fail(
            "config",
            format!("{error:#}"),
            Remedy::Run(
                Command::stock("getent group"),
                "shows whether groups can be read",
            ),
        ),
        Ok(Ok(Some(group))) => Check::fail(
            "config",
            format!("pool_access_group is {group}, and there is no such group"),
            Remedy::Run(
                Command::stock_on("groupadd --system", group.as_str()),
                "creates it",
            ),
        ),
        Ok(Ok(None)) if path.exists() => {
            Check::ok("config", format!("{} is valid", path.display()))
        }
        Ok(Ok(None)) => Check::ok(
            "config",
            format!("there is no {}, so the defaults apply", path.display()),
        ),
    }
}

pub fn passed(checks: &[Check]) -> bool {
    checks.iter().all(|check| check.status != Outcome::Fail)
}

pub fn json(checks: &[Check]) -> Value {
    json!({ "passed": passed(checks), "checks": checks })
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
        rows.push(vec![
            tag.to_string(),
            check.name.into(),
            check.message.clone(),
        ]);
        rows.extend(
            check
                .fix
                .iter()
                .map(|fix| vec![String::new(), String::new(), format!("-> {fix}")]),
        );
    }
    let tally = [(Outcome::Fail, "failure"), (Outcome::Warn, "warning")]
        .into_iter()
        .filter_map(|(outcome, noun)| {
            let number = checks
                .iter()
                .filter(|check| check.status == outcome)
                .count();
            (number > 0).then(|| count(number, noun))
        });
    let tally = Some(list(tally)).filter(|tally| !tally.is_empty());
    format!(
        "{}\n\n{}.",
        table(rows).join("\n"),
        tally.as_deref().unwrap_or("Nothing is wrong")
    )
}

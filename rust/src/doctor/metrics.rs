//! Whether node_exporter finds today's figures in `metrics.textfile`.

use std::path::Path;
use std::time::Duration;

use super::check::Check;
use crate::config::Config;
use crate::model::{Command, Remedy};

const NAME: &str = "metrics_textfile";
/// It is written every minute.
const OUT_OF_DATE: Duration = Duration::from_secs(5 * 60);

/// Nothing, unless the option is set.
pub fn check(config: &Config) -> Option<Check> {
    let file = config.metrics.textfile.as_ref()?;
    let path: &Path = file.as_ref();
    let written = path.metadata().and_then(|metadata| metadata.modified());
    let problem = match written.map(|written| written.elapsed().unwrap_or_default()) {
        Ok(age) if age < OUT_OF_DATE => {
            return Some(Check::ok(NAME, format!("{file} is up to date")));
        }
        Ok(age) => format!("{file} was last written {} minutes ago", age.as_secs() / 60),
        Err(error) => format!("{file} cannot be found: {error}"),
    };
    let fix = Remedy::Run(
        Command::stock("systemctl restart braid-metrics.timer braid-metrics.service"),
        "writes it now and every minute, or fails and says why",
    );
    Some(Check::fail(NAME, problem, fix))
}

//! What the UPS needs, besides an answer: NUT's programs, a password, and some reserve.

use super::Check;
use crate::config::{Config, Ups};
use crate::generate::nut::remote_password;
use crate::model::{Command, Remedy, SetupRemedy};
use crate::report::Report;
use crate::system::hardware::ups::try_login;
use crate::system::process::nut;

const NAME: &str = "ups_setup";
/// From the word that the battery is low until upsmon acts, and from the deadline until the machine
/// is off.
const AROUND_THE_DEADLINE_SECS: u64 = 40;

pub fn check(config: &Config, report: Option<&Report>) -> Vec<Check> {
    let ups = &config.ups;
    if !ups.enable {
        return Vec::new();
    }
    let mut faults = Vec::new();
    let own = ups.is_standalone().then_some("upsd");
    if let Some(error) = (own.into_iter().chain(["upsmon"])).find_map(|it| nut::find(it).err()) {
        let fix = SetupRemedy::InstallPackage("nut");
        faults.push(Check::fail(NAME, format!("{error:#}"), fix));
    } else if ups.is_standalone() && nut::find(ups.driver.as_str()).is_err() {
        faults.push(Check::fail(
            NAME,
            format!("ups.driver is {}, and NUT has no such driver", ups.driver),
            Remedy::Run(
                Command::stock("nut-scanner -U"),
                "names the driver of a UPS on USB",
            ),
        ));
    }
    let reading = report.and_then(|it| it.evidence.ups.as_ref()?.reading.as_ref().ok());
    faults.extend(login(ups, reading.is_some()));
    let needed = ups.shutdown_deadline_sec + AROUND_THE_DEADLINE_SECS;
    if let Some(reserve) = reading
        .and_then(|it| it.low_at_seconds)
        .filter(|it| *it < needed)
    {
        faults.push(Check::warn(
            NAME,
            format!(
                "the UPS calls its battery low with {reserve} seconds left, and a shutdown may take \
                 {needed}"
            ),
            Remedy::by_hand(
                "add \"ignorelb\" and \"override.battery.runtime.low = 300\" to the options of its \
                 driver, which are ups.driver_options on this machine.",
            ),
        ));
    }
    let fine = format!("on a low battery the machine is off within {needed} seconds");
    let fine = match reading {
        Some(_) => Check::ok(NAME, fine),
        None => Check::skip(NAME, "the UPS cannot be asked"),
    };
    fine.unless(faults)
}

fn login(ups: &Ups, does_answer: bool) -> Option<Check> {
    let fix = SetupRemedy::CorrectAndRun(Command::Doctor);
    let password = match remote_password(ups) {
        Ok(password) => password.filter(|_| does_answer)?,
        Err(error) => return Some(Check::fail(NAME, format!("{error:#}"), fix)),
    };
    let user = ups.remote_user.as_ref()?;
    let error = try_login(&ups.server(), ups.name.as_str(), user.as_str(), &password).err()?;
    let problem = format!(
        "{user} cannot log in, so the other machine would not wait for this one to shut down: \
         {error:#}"
    );
    Some(Check::warn(NAME, problem, fix))
}

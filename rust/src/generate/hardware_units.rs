//! The units for the UPS and the self-tests.

use anyhow::Result;
use askama::Template;

use super::File;
use super::set::{Context, MULTI_USER, Set, TIMERS, template};
use crate::jobs::{Job, self_test};
use crate::model::smart::TestLength;
use crate::system::systemd::ONLINE;

pub(super) fn ups(cx: &Context, set: &mut Set) -> Result<()> {
    if !cx.config.ups.enable {
        return Ok(());
    }
    if cx.config.ups.is_standalone() {
        set.unit(template!(cx, "braid-ups-driver.service")?)
            .wanted_by(MULTI_USER);
        set.unit(template!(cx, "braid-ups-server.service")?)
            .wanted_by(MULTI_USER);
        set.unit(template!(cx, "braid-ups-cut-power.service")?)
            .wanted_by("poweroff.target")
            .boot_only();
    }
    set.unit(template!(cx, "braid-ups-monitor.service")?)
        .wanted_by(MULTI_USER);
    set.unit(template!(cx, "braid-on-battery.service")?);
    set.unit(template!(cx, "braid-ups-shutdown.service")?);
    Ok(())
}

pub(super) fn self_tests(cx: &Context, set: &mut Set) -> Result<()> {
    #[derive(Template)]
    #[template(path = "braid-self-test.service", escape = "none")]
    struct Service<'a> {
        cx: &'a Context<'a>,
        length: TestLength,
    }
    #[derive(Template)]
    #[template(path = "braid-self-test.timer", escape = "none")]
    struct Timer<'a> {
        length: TestLength,
        interval: &'a str,
    }

    if cx.config.self_test.enable {
        set.unit(template!(cx, "braid-smart-history.service")?);
        set.unit(template!(cx, "braid-smart-history.timer")?)
            .wanted_by(TIMERS);
    }
    for job in self_test::scheduled(cx.config) {
        let (length, units) = (job.0, job.units());
        let interval = job.schedule(cx.config).map_or("", |it| it.as_str());
        let file = |name: &str, text| File {
            path: name.into(),
            text,
        };
        set.unit(file(units.service, Service { cx, length }.render()?));
        set.unit(file(units.timer, Timer { length, interval }.render()?))
            .wanted_by(ONLINE);
        set.unit(template!(cx, "braid-self-test-resume.service")?)
            .wanted_by(ONLINE);
    }
    Ok(())
}

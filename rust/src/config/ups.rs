//! The `ups` section: which UPS powers the machine, and how NUT reaches it.

use anyhow::{Result, ensure};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::values::{Checked, FilePath, checked_string, is_name};

const NUT_PORT: u16 = 3493;
const MOST_DEADLINE_SECS: u64 = 3600;

#[derive(Debug, Clone, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct Ups {
    /// Whether to watch a UPS through NUT, and shut the machine down when its battery is low.
    pub enable: bool,
    /// The name of the UPS in NUT, as in `upsc NAME`. With `remote`, it is the name that the other
    /// machine has given it.
    pub name: NutWord,
    /// NUT's driver for the UPS. `usbhid-ups` knows most that have a USB cable.
    pub driver: NutWord,
    /// Where the driver finds the UPS: `auto` for USB, or a path such as `/dev/ttyS0`.
    pub port: UpsPort,
    /// More lines for the UPS's section of ups.conf, such as `ignorelb` and
    /// `override.battery.charge.low = 40`.
    pub driver_options: Vec<DriverOption>,
    /// The machine that serves the UPS, as `HOST` or `HOST:PORT`. braid then runs no driver and no
    /// server. With `localhost` it follows a NUT that you have set up yourself.
    pub remote: Option<UpsHost>,
    /// The name to log in to `remote` with. The other machine waits only for those that have logged
    /// in, before it cuts the power.
    pub remote_user: Option<NutWord>,
    /// A file that holds the password of `remote_user`.
    pub remote_password_file: Option<FilePath>,
    /// How many seconds an orderly shutdown may take on a low battery. After that braid writes out
    /// what it can, and switches the machine off within 20 more.
    #[schemars(range(min = 1, max = MOST_DEADLINE_SECS))]
    pub shutdown_deadline_sec: u64,
}

impl Default for Ups {
    fn default() -> Self {
        Self {
            enable: false,
            name: NutWord("ups".into()),
            driver: NutWord("usbhid-ups".into()),
            port: UpsPort("auto".into()),
            driver_options: Vec::new(),
            remote: None,
            remote_user: None,
            remote_password_file: None,
            shutdown_deadline_sec: 70,
        }
    }
}

impl Ups {
    /// Whether braid runs the driver and the server itself.
    pub fn is_standalone(&self) -> bool {
        self.enable && self.remote.is_none()
    }

    /// `HOST:PORT`
    pub fn server(&self) -> String {
        let remote = self.remote.as_ref().map_or("127.0.0.1", UpsHost::as_str);
        let (host, port) = split_port(remote);
        format!("{host}:{}", port.map_or(NUT_PORT.to_string(), Into::into))
    }

    pub(super) fn check(&self, mount_point: &std::path::Path) -> Result<()> {
        let seconds = self.shutdown_deadline_sec;
        ensure!(
            (1..=MOST_DEADLINE_SECS).contains(&seconds),
            "ups.shutdown_deadline_sec is {seconds}, but must be from 1 to {MOST_DEADLINE_SECS} seconds"
        );
        ensure!(
            self.remote_user.is_some() == self.remote_password_file.is_some(),
            "ups.remote_user and ups.remote_password_file need each other"
        );
        ensure!(
            self.remote_user.is_none() || self.remote.is_some(),
            "ups.remote_user needs ups.remote: for a UPS on this machine, braid makes the password"
        );
        let mut files = self.remote_password_file.iter();
        ensure!(
            !files.any(|file| file.as_ref().starts_with(mount_point)),
            "ups.remote_password_file is on the pool, and is needed while that is locked"
        );
        Ok(())
    }
}

checked_string!(
    /// The name of a UPS, a driver or a user.
    NutWord, nut_word, "^[A-Za-z0-9][A-Za-z0-9_.-]{0,31}$", "a name for NUT"
);
checked_string!(
    /// A value that needs no quotes in ups.conf.
    UpsPort, ups_port, "^[A-Za-z0-9/][A-Za-z0-9_.:/@+-]*$", "a port of a UPS"
);
checked_string!(
    /// One line of ups.conf: a flag, or `KEY = VALUE`.
    DriverOption, driver_option, "^[A-Za-z][A-Za-z0-9_.-]*( ?= ?[ -~]+)?$", "an option of a NUT driver"
);
checked_string!(
    /// A name or an address, with or without a port.
    UpsHost, ups_host, "^([A-Za-z0-9][A-Za-z0-9_.-]*|[[][0-9A-Fa-f:.]+])(:[0-9]{1,5})?$", "a host"
);

fn starts_a_name(c: char) -> bool {
    c.is_ascii_alphanumeric()
}

fn nut_word(text: &str) -> Checked {
    if !is_name(text, 32, starts_a_name, "_.-") {
        return Err(
            "use up to 32 letters, digits, _, . and -, starting with a letter or digit".into(),
        );
    }
    Ok(text.into())
}

fn ups_port(text: &str) -> Checked {
    if !is_name(text, 255, |c| starts_a_name(c) || c == '/', "_.:/@+-") {
        return Err("write auto, a path or an address, without spaces or quotes".into());
    }
    Ok(text.into())
}

fn driver_option(text: &str) -> Checked {
    let (key, value) = text.split_once('=').unwrap_or((text, "a flag has none"));
    let is_one_line = value.chars().all(|c| matches!(c, ' '..='~')) && !value.ends_with('\\');
    if !is_name(key.trim_end(), 80, |c| c.is_ascii_alphabetic(), "_.-")
        || !is_one_line
        || value.trim().is_empty()
        || value.len() > 255
    {
        return Err("write one flag, or KEY = VALUE, as in ups.conf".into());
    }
    if ["driver", "port"].contains(&key.trim_end()) {
        return Err(format!("set ups.{} instead", key.trim_end()));
    }
    Ok(text.into())
}

fn ups_host(text: &str) -> Checked {
    if text.contains('@') {
        return Err("give only the host here, and the name before the @ as ups.name".into());
    }
    let (host, port) = split_port(text);
    let in_brackets = host.strip_prefix('[').and_then(|it| it.strip_suffix(']'));
    let is_host = in_brackets.map_or(is_name(host, 253, starts_a_name, "_.-"), |address| {
        address.parse::<core::net::Ipv6Addr>().is_ok()
    });
    let is_port = |port: &str| !port.starts_with('+') && port.parse::<u16>().is_ok_and(|it| it > 0);
    if !is_host || !port.is_none_or(is_port) {
        return Err("write HOST or HOST:PORT, with an IPv6 address in brackets".into());
    }
    Ok(text.into())
}

fn split_port(text: &str) -> (&str, Option<&str>) {
    let parts = text.rsplit_once(':').filter(|_| !text.ends_with(']'));
    parts.map_or((text, None), |(host, port)| (host, Some(port)))
}

#[cfg(test)]
mod tests {
    use crate::config::Config;

    fn parse(ups: &str) -> Result<Config, String> {
        Config::parse(format!(r#"{{"ups": {ups}}}"#).as_bytes()).map_err(|it| format!("{it:#}"))
    }

    #[test]
    fn the_server_has_nuts_port_unless_another_is_given() {
        for (remote, server) in [
            ("null", "127.0.0.1:3493"),
            (r#""router""#, "router:3493"),
            (r#""10.0.0.2:99""#, "10.0.0.2:99"),
            (r#""[fd00::1]""#, "[fd00::1]:3493"),
            (r#""[fd00::1]:99""#, "[fd00::1]:99"),
        ] {
            let config = parse(&format!(r#"{{"remote": {remote}}}"#)).unwrap();
            assert_eq!(config.ups.server(), server);
        }
    }

    #[test]
    fn nothing_that_would_change_the_meaning_of_nuts_files_is_taken() {
        for (ups, cause) in [
            (r#"{"name": "a]\n[b"}"#, "letters, digits"),
            (r#"{"driver": "../sh"}"#, "letters, digits"),
            (r#"{"port": "a b"}"#, "without spaces"),
            (r#"{"driver_options": ["a = 1\n[b]"]}"#, "KEY = VALUE"),
            (r#"{"driver_options": ["a = 1\\"]}"#, "KEY = VALUE"),
            (r#"{"driver_options": ["port = x"]}"#, "set ups.port"),
            (r#"{"remote": "ups@router"}"#, "as ups.name"),
            (r#"{"remote": "fd00::1"}"#, "in brackets"),
            (r#"{"remote": "router:70000"}"#, "HOST:PORT"),
            (r#"{"remote": "a", "remote_user": "u"}"#, "need each other"),
            (
                r#"{"remote_user": "u", "remote_password_file": "/p"}"#,
                "needs ups.remote",
            ),
            (
                r#"{"remote": "a", "remote_user": "u", "remote_password_file": "/mnt/storage/p"}"#,
                "is on the pool",
            ),
            (r#"{"shutdown_deadline_sec": 0}"#, "from 1 to 3600"),
        ] {
            let error = parse(ups).unwrap_err();
            assert!(error.contains(cause), "{ups}: {error}");
        }
    }
}

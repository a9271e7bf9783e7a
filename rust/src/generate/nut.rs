//! The settings of braid's own NUT. They hold a password, so each program's are written as it starts,
//! and never leave /run.

use std::path::Path;

use anyhow::{Result, ensure};
use askama::Template;
use zeroize::Zeroizing;

use crate::config::Ups;
use crate::model::text::shell_word;
use crate::system::process::nut::DIRECTORY;
use crate::system::{files, flock, host};

const USER: &str = "braid";

#[derive(Template)]
#[template(path = "nut/ups.conf", escape = "none")]
struct Driver<'a> {
    ups: &'a Ups,
}

#[derive(Template)]
#[template(path = "nut/upsd.conf", escape = "none")]
struct Server;

#[derive(Template)]
#[template(path = "nut/upsd.users", escape = "none")]
struct Users<'a> {
    password: &'a str,
}

#[derive(Template)]
#[template(path = "nut/upsmon.conf", escape = "none")]
struct Monitor<'a> {
    ups: &'a Ups,
    user: &'a str,
    password: &'a str,
    binary: &'a str,
}

pub fn write_for_driver(ups: &Ups) -> Result<()> {
    write("ups.conf", Driver { ups })
}

pub fn write_for_server(ups: &Ups) -> Result<()> {
    write_for_driver(ups)?;
    write("upsd.conf", Server)?;
    let password = &own_password()?;
    write("upsd.users", Users { password })
}

/// A password that cannot be read must not end the watch: upsmon goes on without a login.
pub fn write_for_monitor(ups: &Ups, binary: &Path) -> Result<()> {
    let given = remote_password(ups).inspect_err(|error| warning!("{error:#}"));
    let password = given.ok().flatten().map_or_else(own_password, Ok)?;
    let monitor = Monitor {
        ups,
        user: ups.remote_user.as_ref().map_or(USER, |user| user.as_str()),
        password: &password,
        binary: &escaped(&shell_word(&binary.to_string_lossy())),
    };
    write("upsmon.conf", monitor)
}

pub fn remote_password(ups: &Ups) -> Result<Option<Zeroizing<String>>> {
    let read = |file| {
        let password = crate::alert::read_secret("ups.remote_password_file", file)?;
        ensure!(
            (password.chars()).all(|c| c.is_ascii_graphic() && !"\"#=\\".contains(c)),
            "ups.remote_password_file has a space, one of \" # = \\ or a character that is not ASCII, \
             which NUT cannot send"
        );
        Ok(password)
    };
    ups.remote_password_file.as_ref().map(read).transpose()
}

/// Made by whichever program starts first in this boot.
fn own_password() -> Result<Zeroizing<String>> {
    let _lock = flock::take(&format!("{DIRECTORY}/password.lock"))?;
    let path = Path::new(DIRECTORY).join("password");
    if !path.exists() {
        let mut random = Zeroizing::new([0; 16]);
        host::fill_with_random(&mut *random)?;
        let password = Zeroizing::new(format!("{:032x}", u128::from_ne_bytes(*random)));
        files::write_atomic(&path, password.as_bytes(), 0o600)?;
    }
    files::read_attribute(path).map(Zeroizing::new)
}

fn write(name: &str, settings: impl Template) -> Result<()> {
    let text = Zeroizing::new(settings.render()? + "\n");
    files::write_atomic(&Path::new(DIRECTORY).join(name), text.as_bytes(), 0o600)
}

/// For a place between double quotes.
fn escaped(text: &str) -> String {
    let with_backslash = |c| "\\\"#".contains(c).then_some('\\').into_iter().chain([c]);
    text.chars().flat_map(with_backslash).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_cannot_leave_its_quotes() {
        assert_eq!(escaped(r##"a"#\b"##), r##"a\"\#\\b"##);
    }
}

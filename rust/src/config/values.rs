//! Strings that are checked when the configuration loads, because they end up in units, rules and
//! commands.

use std::path::Path;

/// Declares a string that has passed `$check`, which may also normalise it.
///
/// `$pattern` is the part of the check that the schema can state. NixOS evaluates it too, so it has
/// to mean the same as a POSIX and as an ECMAScript expression. An error quotes the value, unless
/// `$stand_in` is given.
macro_rules! checked_string {
    ($(#[$doc:meta])* $name:ident, $check:path, $pattern:expr, $expected:literal
        $(, shown as $stand_in:literal)?) => {
        $(#[$doc])*
        #[derive(Debug, Clone, PartialEq, Eq, PartialOrd, Ord, serde::Serialize, serde::Deserialize)]
        #[serde(try_from = "String")]
        pub struct $name(pub(super) String);

        impl $name {
            #[allow(dead_code, reason = "some of these strings are only ever displayed")]
            pub fn as_str(&self) -> &str {
                &self.0
            }
        }

        impl TryFrom<String> for $name {
            type Error = String;

            fn try_from(text: String) -> Result<Self, String> {
                text.parse()
            }
        }

        impl std::str::FromStr for $name {
            type Err = String;

            fn from_str(text: &str) -> Result<Self, String> {
                $check(text).map(Self).map_err(|why| {
                    let shown: String = text.chars().take(80).collect();
                    let shown = [$($stand_in.to_owned(),)? format!("{shown:?}")];
                    format!("{} is not {}: {why}", shown[0], $expected)
                })
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(&self.0)
            }
        }

        impl schemars::JsonSchema for $name {
            fn schema_name() -> std::borrow::Cow<'static, str> {
                stringify!($name).into()
            }

            fn inline_schema() -> bool {
                true
            }

            fn json_schema(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
                schemars::json_schema!({"type": "string", "pattern": $pattern, "title": $expected})
            }
        }
    };
}
pub(super) use checked_string;

pub(super) const DAY_SECS: u64 = 86_400;

/// The value as it is kept, or why it is refused.
pub(super) type Checked = Result<String, String>;

checked_string!(
    /// The name of a Unix group.
    GroupName, group_name, "^[A-Za-z_][A-Za-z0-9_-]{0,30}$", "a group name"
);
checked_string!(
    /// The name of a Unix user.
    UserName, user_name, "^[A-Za-z_][A-Za-z0-9_.-]{0,30}$", "a user name"
);
checked_string!(
    /// The name of a network interface.
    InterfaceName, interface_name, "^[A-Za-z0-9][A-Za-z0-9_.-]{0,14}$", "a network interface name"
);
checked_string!(
    /// A service's full unit name: `.service` is added when it was left out.
    ServiceName, service_name, "^[A-Za-z0-9_][A-Za-z0-9_.:-]*(@[A-Za-z0-9_.:-]+)?$", "a systemd service name"
);
checked_string!(
    /// A path under `/dev`.
    DevicePath, device_path, "^/dev/.*[^/]$", "a device path"
);
checked_string!(
    /// Text for `sh -c`.
    ShellCommand, shell_command, "^(.|\n)+$", "a shell command"
);

checked_string!(
    /// The name of an entry of `monitor.notify`.
    DestinationName, destination_name, "^[A-Za-z0-9][A-Za-z0-9_-]{0,31}$", "a name for a destination"
);
checked_string!(
    /// A bare address, which can stand in a mail header and an SMTP command as it is.
    EmailAddress, email_address, "^[A-Za-z0-9_.+=%'-]+@[A-Za-z0-9.-]+$", "an email address"
);
checked_string!(
    /// The absolute path of a file that braid reads. The secret itself may have been pasted here.
    FilePath, file_path, "^/.*[^/]$", "the path of a file", shown as "its value"
);
checked_string!(
    /// The absolute path of a file for node_exporter, which reads only those that end in `.prom`.
    MetricsFile, metrics_file, "^/.*[.]prom$", "the path of a .prom file"
);

macro_rules! usable_as_path {
    ($($name:ident),*) => {
        $(impl AsRef<Path> for $name {
            fn as_ref(&self) -> &Path {
                Path::new(&self.0)
            }
        })*
    };
}
usable_as_path!(DevicePath, FilePath, MetricsFile);

/// Whether `text` has at most `max` characters, starts as `first` wants, and is otherwise
/// alphanumeric or in `extra`.
pub(super) fn is_name(text: &str, max: usize, first: impl Fn(char) -> bool, extra: &str) -> bool {
    text.len() <= max
        && text.starts_with(first)
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || extra.contains(c))
}

fn group_name(text: &str) -> Checked {
    if !is_name(text, 31, |c| c.is_ascii_alphabetic() || c == '_', "_-") {
        return Err(
            "use up to 31 letters, digits, _ and -, starting with a letter or _; or null for no \
             group"
                .into(),
        );
    }
    Ok(text.into())
}

fn user_name(text: &str) -> Checked {
    if !is_name(text, 31, |c| c.is_ascii_alphabetic() || c == '_', "_.-") {
        return Err("use up to 31 letters, digits, _, . and -, starting with a letter or _".into());
    }
    Ok(text.into())
}

fn interface_name(text: &str) -> Checked {
    if !is_name(text, 15, |c| c.is_ascii_alphanumeric(), "_.-") {
        return Err("use up to 15 letters, digits, _, . and -, as `ip link` shows it".into());
    }
    Ok(text.into())
}

fn service_name(text: &str) -> Checked {
    const OTHER_KINDS: [&str; 10] = [
        "socket",
        "target",
        "timer",
        "path",
        "mount",
        "automount",
        "swap",
        "device",
        "slice",
        "scope",
    ];
    let stem = text.strip_suffix(".service").unwrap_or(text);
    if let Some((_, kind)) = text
        .rsplit_once('.')
        .filter(|(_, kind)| OTHER_KINDS.contains(kind))
    {
        return Err(format!(
            "it is a {kind} unit; name the service that uses the pool"
        ));
    }
    if !is_name(
        stem,
        240,
        |c| c.is_ascii_alphanumeric() || c == '_',
        "_.:-@",
    ) || stem.matches('@').count() > 1
    {
        return Err("use letters, digits, _, ., : and -, with at most one @".into());
    }
    if stem.ends_with('@') {
        return Err("it is a template; name an instance after the @".into());
    }
    if [
        "braid-online",
        "braid-unlock",
        "braid-auto-unlock",
        "dbus",
        "sshd",
        "ssh",
    ]
    .contains(&stem)
    {
        return Err("it has to run while the pool is locked, or nobody could unlock it".into());
    }
    Ok(format!("{stem}.service"))
}

fn device_path(text: &str) -> Checked {
    if !text.starts_with("/dev/") || text.ends_with('/') || text.split('/').any(|part| part == "..")
    {
        return Err("give a path under /dev, such as /dev/disk/by-label/BRAIDKEY".into());
    }
    if text.chars().any(char::is_control) {
        return Err("it holds a control character".into());
    }
    Ok(text.into())
}

fn shell_command(text: &str) -> Checked {
    if text.trim().is_empty() {
        return Err("it is empty; use null for no command".into());
    }
    if text.contains('\0') {
        return Err("it holds a NUL character".into());
    }
    Ok(text.into())
}

pub(super) fn destination_name(text: &str) -> Checked {
    if !is_name(text, 32, |c| c.is_ascii_alphanumeric(), "_-") {
        return Err(
            "use up to 32 letters, digits, _ and -, starting with a letter or digit".into(),
        );
    }
    Ok(text.into())
}

fn email_address(text: &str) -> Checked {
    match text.split_once('@') {
        Some((user, host))
            if is_name(user, 64, |_| true, "_.+=%'-") && is_name(host, 255, |_| true, ".-") =>
        {
            Ok(text.into())
        }
        _ => Err("write one bare address, such as you@example.org".into()),
    }
}

fn file_path(text: &str) -> Checked {
    if !text.starts_with('/') || text.ends_with('/') {
        return Err("put the content in a file, and give that file's absolute path".into());
    }
    if text.chars().any(char::is_control) {
        return Err("it holds a control character".into());
    }
    Ok(text.into())
}

fn metrics_file(text: &str) -> Checked {
    if !text.starts_with('/') || !text.ends_with(".prom") {
        return Err(
            "give an absolute path that ends in .prom, such as /run/metrics/braid.prom".into(),
        );
    }
    file_path(text)
}

//! Reading an `environment_file`. No error quotes it.

use zeroize::Zeroizing;

/// The configuration says these, and restic refuses to be told twice.
pub const RESERVED: [&str; 5] = [
    "RESTIC_REPOSITORY",
    "RESTIC_REPOSITORY_FILE",
    "RESTIC_PASSWORD",
    "RESTIC_PASSWORD_FILE",
    "RESTIC_PASSWORD_COMMAND",
];

pub type Variables = Vec<(String, Zeroizing<String>)>;

/// `NAME=VALUE` lines, as systemd and a shell both take them. A value may stand in quotes, and nothing
/// in it is expanded.
pub fn parse(bytes: &[u8]) -> Result<Variables, String> {
    let text = str::from_utf8(bytes).map_err(|_| "it is not UTF-8 text")?;
    let lines = text.trim_start_matches('\u{feff}').lines().map(str::trim);
    let lines = lines
        .zip(1..)
        .filter(|(line, _)| !line.is_empty() && !line.starts_with(['#', ';']));
    let read = |(line, number)| variable(line).map_err(|why| format!("line {number} {why}"));
    lines.map(read).collect()
}

fn variable(line: &str) -> Result<(String, Zeroizing<String>), &'static str> {
    const MALFORMED: &str = "is not NAME=VALUE";
    let line = line.strip_prefix("export ").unwrap_or(line);
    let (name, value) = line.split_once('=').ok_or(MALFORMED)?;
    let (name, value) = (name.trim(), value.trim());
    let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_');
    if !is_name || value.contains('\0') {
        return Err(MALFORMED);
    }
    if RESERVED.contains(&name) {
        return Err("sets the repository or its password, which have settings of their own");
    }
    let value = match value.chars().next() {
        Some(quote @ ('"' | '\'')) => {
            let inner = value
                .strip_prefix(quote)
                .and_then(|it| it.strip_suffix(quote));
            inner.ok_or("has a quote that it does not close at its end")?
        }
        _ => value,
    };
    Ok((name.into(), Zeroizing::new(value.into())))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn files_for_systemd_and_for_a_shell_read_alike() {
        let read = parse(b"\xef\xbb\xbf# keys\r\nA=1=2\r\n\n export B = \" $x # \"\nC=''").unwrap();
        let read = Vec::from_iter(
            read.iter()
                .map(|(name, value)| format!("{name}<{}>", **value)),
        );
        assert_eq!(read, ["A<1=2>", "B< $x # >", "C<>"]);
    }

    #[test]
    fn a_bad_line_is_named_by_its_number() {
        for line in [
            "hunter2",
            "=hunter2",
            "A B=hunter2",
            "A=\"hunter2",
            "A='",
            "RESTIC_PASSWORD=hunter2",
        ] {
            let refusal = parse(format!("A=1\n{line}").as_bytes()).unwrap_err();
            assert!(
                refusal.starts_with("line 2 ") && !refusal.contains("hunter2"),
                "{refusal}"
            );
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn whatever_is_read_can_be_in_an_environment(text in "[AB=\"'\\x00\n #é]{0,12}") {
            for (name, value) in parse(text.as_bytes()).unwrap_or_default() {
                prop_assert!(!name.is_empty() && !name.contains(['=', '\0']) && !value.contains('\0'));
            }
        }

        #[test]
        fn a_quoted_value_comes_back_as_it_is(value in "\\PC{0,20}", quote in "['\"]") {
            let read = parse(format!("export A={quote}{value}{quote}\r\n").as_bytes()).unwrap();
            prop_assert_eq!(read, [("A".to_owned(), Zeroizing::new(value))]);
        }
    }
}

//! Quoting for the places where a configured value becomes part of another program's syntax.

/// For a setting that expands `%` specifiers and nothing else, such as
/// `ConditionPathIsMountPoint=`.
pub fn specifiers(text: impl AsRef<str>) -> String {
    text.as_ref().replace('%', "%%")
}

/// One argument of an `Exec...=` line.
pub fn exec_arg(text: impl AsRef<str>) -> String {
    let text = text.as_ref();
    if is_plain(text) {
        return text.into();
    }
    let mut quoted = String::from('"');
    for c in text.chars() {
        match c {
            '"' | '\\' => quoted.extend(['\\', c]),
            '%' | '$' => quoted.extend([c, c]),
            c if c.is_control() => quoted.push_str(&format!("\\u{:04x}", u32::from(c))),
            c => quoted.push(c),
        }
    }
    quoted + "\""
}

/// The program of a udev `RUN`, whose path has no quote, backslash or `$`. NixOS can only check one
/// that is not quoted.
pub fn udev_program(path: &str) -> String {
    if is_plain(path) {
        path.into()
    } else {
        format!("'{}'", specifiers(path))
    }
}

fn is_plain(text: &str) -> bool {
    !text.is_empty()
        && text
            .chars()
            .all(|c| c.is_ascii_alphanumeric() || "/_-.,:+".contains(c))
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    /// Undoes `%%` or `$$`; a lone one would be expanded by systemd.
    fn undouble(text: &str, special: char) -> Option<String> {
        let pair = format!("{special}{special}");
        let parts: Vec<&str> = text.split(&pair).collect();
        parts
            .iter()
            .all(|part| !part.contains(special))
            .then(|| parts.join(&special.to_string()))
    }

    /// Reads one word in systemd's order: quotes and escapes, then specifiers, then variables.
    fn read_as_systemd(word: &str) -> Option<String> {
        // What `exec_arg` may use of systemd's quoting is also JSON's.
        let unquoted: String = match word.starts_with('"') {
            true => serde_json::from_str(word).ok()?,
            false => Some(word)
                .filter(|word| !word.is_empty() && !word.contains([' ', '\'', '"', '\\', ';']))?
                .into(),
        };
        undouble(&undouble(&unquoted, '%')?, '$')
    }

    #[test]
    fn examples() {
        assert_eq!(exec_arg("/mnt/storage"), "/mnt/storage");
        assert_eq!(
            exec_arg(r#"/mnt/a "b" 5% $c é"#),
            r#""/mnt/a \"b\" 5%% $$c é""#
        );
        assert_eq!(exec_arg(";"), r#"";""#);
        assert_eq!(exec_arg(""), r#""""#);
        assert_eq!(specifiers("/mnt/5% $c"), "/mnt/5%% $c");
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn systemd_reads_back_what_was_escaped(text in r#"[^\x00]{0,20}|[%$"'\\; \n\ta]{0,10}"#) {
            let word = exec_arg(&text);
            prop_assert!(!word.contains(char::is_control));
            prop_assert_eq!(read_as_systemd(&word), Some(text.clone()));
            prop_assert_eq!(undouble(&specifiers(&text), '%'), Some(text));
        }
    }
}

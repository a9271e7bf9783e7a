//! Paths as restic matches and prints them.

use std::path::Path;

/// A pattern for this path and what is below it. A `?` stands for what no pattern can hold, and for
/// what restic could not print, so it may match a little more.
pub fn of_path(path: &Path) -> String {
    let mut pattern = String::new();
    for chunk in path.as_os_str().as_encoded_bytes().utf8_chunks() {
        for c in chunk.valid().chars() {
            match c {
                '\\' | '[' | ']' | '*' | '?' => pattern.extend(['\\', c]),
                c if c.is_control() || c == char::REPLACEMENT_CHARACTER => pattern.push('?'),
                c => pattern.push(c),
            }
        }
        pattern.extend(chunk.invalid().iter().map(|_| '?'));
    }
    pattern
}

/// The same as a line of a file of patterns, where restic trims spaces and expands variables.
pub fn line_of_path(path: &Path) -> String {
    let mut line = of_path(path).replace('$', "$$");
    if line.ends_with(char::is_whitespace) {
        line.pop();
        line.push('?');
    }
    line + "\n"
}

/// As restic's JSON has it, with a replacement character for each byte that is not UTF-8.
pub fn as_listed(path: &Path) -> String {
    let chunks = path.as_os_str().as_encoded_bytes().utf8_chunks();
    chunks
        .map(|it| it.valid().to_owned() + &"\u{fffd}".repeat(it.invalid().len()))
        .collect()
}

/// A pattern of `exclude`, made to match in the pool alone and not among braid's own files.
pub fn confined_to(mount: &Path, pattern: &str) -> String {
    let rest = pattern.trim_start_matches('!');
    let negation = if rest == pattern { "" } else { "!" };
    match Path::new(rest).strip_prefix(mount) {
        Ok(below) => format!("{negation}{}/{}", of_path(mount), below.display()),
        Err(_) => format!("{negation}{}/**/{rest}", of_path(mount)),
    }
}

#[cfg(test)]
mod tests {
    use std::ffi::OsStr;
    use std::os::unix::ffi::OsStrExt;

    use proptest::prelude::*;

    use super::*;
    use crate::model::damage;

    #[test]
    fn nothing_in_a_name_is_taken_for_syntax() {
        let path = Path::new("/a[1]*\\/$HOME\n ");
        assert_eq!(of_path(path), r"/a\[1\]\*\\/$HOME? ");
        assert_eq!(line_of_path(path), "/a\\[1\\]\\*\\\\/$$HOME??\n");
    }

    #[test]
    fn an_exclusion_stays_in_the_pool() {
        let confined = |pattern| confined_to("/mnt/[a]".as_ref(), pattern);
        assert_eq!(confined("*.json"), r"/mnt/\[a\]/**/*.json");
        assert_eq!(confined("!/mnt/[a]/keep*"), r"!/mnt/\[a\]/keep*");
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_pattern_is_one_line_that_matches_its_own_path(name in damage::bytes(br"a[1]*?\ $b ")) {
            let bytes = [b"/", &name[..]].concat();
            let path = Path::new(OsStr::from_bytes(&bytes));
            let line = line_of_path(path);
            prop_assert_eq!(line.trim_end().to_owned() + "\n", line.clone());
            prop_assert_eq!(line.lines().count(), 1);
            let pattern = line.trim_end().replace("$$", "$");
            let mut pattern = pattern.chars();
            for own in as_listed(path).chars() {
                match pattern.next().unwrap() {
                    '?' => {}
                    '\\' => prop_assert_eq!(pattern.next(), Some(own)),
                    plain => prop_assert!(plain == own && !"[]*".contains(plain)),
                }
            }
            prop_assert_eq!(pattern.next(), None);
        }
    }
}

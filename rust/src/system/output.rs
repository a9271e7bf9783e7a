//! Lines for the terminal. A closed terminal or pipe never stops the work that they report on.

use std::fmt::Arguments;
use std::io::Write;

/// Prints a line of the result on stdout.
#[macro_export]
macro_rules! out {
    ($($format:tt)*) => { $crate::system::output::line(std::io::stdout(), format_args!($($format)*)) };
}

/// Prints a line of progress or a message on stderr.
#[macro_export]
macro_rules! note {
    ($($format:tt)*) => { $crate::system::output::line(std::io::stderr(), format_args!($($format)*)) };
}

/// Prints a warning on stderr.
#[macro_export]
macro_rules! warning {
    ($($format:tt)*) => {
        $crate::note!("{} {}", console::style("WARNING:").for_stderr().yellow().bold(), format_args!($($format)*))
    };
}

pub fn line(mut stream: impl Write, text: Arguments<'_>) {
    let _ = stream.write_all(format!("{text}\n").as_bytes());
}

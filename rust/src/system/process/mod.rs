//! The programs that braid starts, and the signals that it gets.

pub mod curl;
pub mod expendable;
pub mod shell;
pub mod signals;
pub mod table;
pub mod tool;

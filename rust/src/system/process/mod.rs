//! The programs that braid starts, and the signals that it gets.

pub mod clevis;
pub mod curl;
pub mod daemon;
pub mod expendable;
pub mod nut;
pub mod restic;
pub mod shell;
pub mod signals;
pub mod table;
pub mod tool;

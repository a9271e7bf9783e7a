//! What braid promises to scripts, and what it tells people to type.

mod help;
mod interface;
mod manual;
mod remedies;

//! Why braid will not do something, and what to do instead.

use std::fmt;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub struct Refusal {
    pub problem: String,
    pub next: String,
    /// The pool could be opened with fewer disks than it has, and nobody asked for that. Scripts see exit code 2.
    pub degraded: bool,
}

impl Refusal {
    pub fn new(problem: impl Into<String>, next: impl Into<String>) -> Self {
        Self { problem: problem.into(), next: next.into(), degraded: false }
    }

    pub fn degraded(problem: impl Into<String>, next: impl Into<String>) -> Self {
        Self { degraded: true, ..Self::new(problem, next) }
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.problem)
    }
}

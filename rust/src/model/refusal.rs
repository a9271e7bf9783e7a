//! Why braid will not do something, and what to do instead.

use super::Remedy;

#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{problem}")]
pub struct Refusal {
    pub problem: String,
    pub remedy: Box<Remedy>,
    /// The pool could be opened with fewer disks than it has, and nobody asked for that. Scripts
    /// see exit code 2.
    pub degraded: bool,
}

impl Refusal {
    pub fn new(problem: impl Into<String>, remedy: impl Into<Remedy>) -> Self {
        Self {
            problem: problem.into(),
            remedy: Box::new(remedy.into()),
            degraded: false,
        }
    }

    /// For a remedy that only a person can carry out, and that names no command.
    pub fn by_hand(problem: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self::new(problem, Remedy::by_hand(remedy))
    }

    pub fn degraded(problem: impl Into<String>, remedy: impl Into<Remedy>) -> Self {
        Self {
            degraded: true,
            ..Self::new(problem, remedy)
        }
    }
}

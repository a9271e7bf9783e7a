//! A remedy put into words.

use std::fmt;

use super::command::Command;

/// A sentence that starts in lower case, and the commands in it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Advice {
    pub sentence: String,
    /// Every command that the sentence names, in its order.
    pub commands: Vec<Command>,
    /// The one to run now. `None` where a person has to act, look or choose first.
    pub command: Option<Command>,
}

/// Makes an [`Advice`] in the way of `format!`. Each `{}` takes a [`Command`] or another `Advice`;
/// other values go by name. A person has to act first, unless [`Advice::runnable`] or
/// [`Advice::starting_with`] says otherwise.
macro_rules! advice {
    ($text:literal $(, $part:expr)* $(,)?) => {
        Advice {
            sentence: format!($text $(, $part)*),
            commands: <[Vec<Command>]>::concat(&[$(Advice::from($part.clone()).commands),*]),
            command: None,
        }
    };
}
pub(super) use advice;

impl Advice {
    /// The first command that it names can be run as it stands.
    pub(super) fn runnable(self) -> Self {
        Self {
            command: self
                .commands
                .first()
                .filter(|first| !first.has_placeholder())
                .cloned(),
            ..self
        }
    }

    /// For a sentence that first says where to read more, and then what to run.
    pub(super) fn starting_with(self, command: Command) -> Self {
        Self {
            command: Some(command),
            ..self
        }
    }

    /// `` `a` or `b` ``
    pub(super) fn any_of(commands: impl IntoIterator<Item = Command>) -> Self {
        let commands: Vec<_> = commands.into_iter().collect();
        let sentence = commands
            .iter()
            .map(Command::to_string)
            .collect::<Vec<_>>()
            .join(" or ");
        Self {
            sentence,
            commands,
            command: None,
        }
    }

    /// A prefix such as `` `braid lock`, then `` if `is_needed`, and otherwise an empty text.
    pub(super) fn first_if(is_needed: bool, command: Command) -> Self {
        if is_needed {
            advice!("{}, then ", command)
        } else {
            advice!("")
        }
    }
}

impl From<Command> for Advice {
    fn from(command: Command) -> Self {
        Self {
            sentence: command.to_string(),
            commands: vec![command],
            command: None,
        }
    }
}

impl fmt::Display for Advice {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.sentence)
    }
}

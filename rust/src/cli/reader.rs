//! Asking without root: a member of the access group has braid-reader@.service look at the pool,
//! so the facts are as fresh as root's, and no program is setuid.

use std::io::ErrorKind;
use std::path::PathBuf;

use anyhow::{Context, Result, anyhow, bail};
use serde::{Deserialize, Serialize};

use super::questions::{Answer, Asker, Question, answer};
use super::setup::{NEEDS_ROOT, Setup, SetupError, absolute_config_path};
use crate::system::host;
use crate::system::reader_socket::{Connection, UNIT};

#[derive(Debug, PartialEq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
struct Request {
    question: Question,
    colour: bool,
    /// The asker's `--config`. It is only compared with the service's, and never opened.
    config_file: Option<PathBuf>,
}

#[derive(Debug, Serialize, Deserialize)]
struct Fault {
    message: String,
    is_setup: bool,
}

type Reply = Result<Answer, Fault>;

#[derive(Debug, thiserror::Error)]
#[error(
    "the state of the pool is unknown. Try again, since too many may be asking at once, or run \
     this with sudo. No answer came from {UNIT}"
)]
pub struct NoAnswer;

pub fn ask(setup: Setup<'_>, question: Question) -> Result<Answer> {
    if host::is_root() {
        return answer(setup, question, Asker::Root);
    }
    let config_file = setup.config_file.map(std::path::absolute).transpose()?;
    let request = serde_json::to_vec(&Request {
        question,
        colour: console::colors_enabled(),
        config_file,
    })?;
    let reply = (connect(setup).map_err(SetupError)?.ask(&request))
        .and_then(|reply| Ok(serde_json::from_slice::<Reply>(&reply)?))
        .context(NoAnswer)?;
    reply.map_err(|Fault { message, is_setup }| match is_setup {
        true => SetupError(anyhow!(message)).into(),
        false => anyhow!(message),
    })
}

fn connect(setup: Setup<'_>) -> Result<Connection> {
    Connection::open().or_else(|error| {
        let config = setup.config().ok();
        let group = config.as_ref().map(|it| it.pool_access_group.as_ref());
        match (error.kind(), group) {
            (_, Some(None)) => bail!("{NEEDS_ROOT}"),
            (ErrorKind::PermissionDenied, Some(Some(group))) => bail!(
                "{NEEDS_ROOT}. Members of the group {group} need no sudo, from their next login on"
            ),
            (ErrorKind::PermissionDenied, None) => bail!("{NEEDS_ROOT}"),
            _ => bail!(
                "{NEEDS_ROOT}. {UNIT}, which answers the access group, is not running; `sudo braid \
                 doctor` says how to start it"
            ),
        }
    })
}

/// The work of braid-reader@.service: one question, from someone who is not trusted.
pub fn serve(setup: Setup<'_>) -> Result<()> {
    setup.require_root()?;
    let mut connection = Connection::accepted()?;
    let reply: Reply = (connection.question())
        .and_then(|question| reply_to(setup, &question))
        .map_err(|error| Fault {
            message: format!("{error:#}"),
            is_setup: error.is::<SetupError>(),
        });
    // An asker who has left is no failure of this unit.
    let _ = connection.send(&serde_json::to_vec(&reply)?);
    Ok(())
}

fn reply_to(setup: Setup<'_>, question: &[u8]) -> Result<Answer> {
    let request = parse(question)?;
    let own = absolute_config_path(setup.config_file)?;
    if request.config_file.is_some_and(|asked| asked != own) {
        bail!(SetupError(anyhow!(
            "with another configuration than {}, {NEEDS_ROOT}",
            own.display()
        )));
    }
    console::set_colors_enabled(request.colour);
    answer(setup, request.question, Asker::AccessGroup)
}

fn parse(question: &[u8]) -> Result<Request> {
    // serde would quote the asker's text.
    serde_json::from_slice(question).map_err(|_| {
        anyhow!("the installed braid does not know this question; run it again with sudo")
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SOUND: &str =
        r#"{"question":{"status":{"json":true,"smart":false}},"colour":false,"config_file":null}"#;

    #[test]
    fn only_a_known_question_with_known_fields_is_taken() {
        let (json, smart) = (true, false);
        let request = parse(SOUND.as_bytes()).unwrap();
        assert_eq!(request.question, Question::Status { json, smart });
        for (from, to) in [
            ("status", "lock"),
            (r#""json""#, r#""out":"/etc/passwd","json""#),
            (r#""colour""#, r#""as_root":true,"colour""#),
        ] {
            assert!(parse(SOUND.replace(from, to).as_bytes()).is_err(), "{to}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(512))]

        #[test]
        fn a_damaged_question_is_refused_or_means_the_same(
            at in 0..SOUND.len(),
            noise in proptest::collection::vec(any::<u8>(), 1..4),
        ) {
            let (before, after) = SOUND.as_bytes().split_at(at);
            if let Ok(request) = parse(&[before, &noise, after].concat()) {
                prop_assert_eq!(request, parse(SOUND.as_bytes()).unwrap());
            }
        }
    }
}

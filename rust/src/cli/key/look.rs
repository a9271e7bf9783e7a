//! `key list` and `key verify`, which take no lock and change nothing.

use anyhow::Result;

use crate::cli::key_source::KeyArgs;
use crate::cli::setup::Setup;
use crate::execute::verify::{Trial, verify};
use crate::execute::{self, KeyRequest};
use crate::model::text::printable;
use crate::model::{Command, Facts, Refusal, Remedy};
use crate::probe::{self, Depth};
use crate::report::layout::table;
use crate::state::{header_backups, membership};
use crate::system::{host, output};
use crate::{plan, report};

fn facts_of_a_pool(setup: Setup<'_>) -> Result<Facts> {
    let facts = probe::facts(
        &setup.as_root()?.mount_point,
        membership::load()?,
        Depth::HeadersInHaste,
    )?;
    if facts.membership.is_empty() {
        return Err(plan::no_pool().into());
    }
    Ok(facts)
}

pub fn list(setup: Setup<'_>, json: bool) -> Result<()> {
    let facts = facts_of_a_pool(setup)?;
    let keys = header_backups::pool_keys(&facts);
    if json {
        return output::json(&report::keys::json(&facts, &keys));
    }
    out!("{}", report::keys::text(&facts, &keys));
    Ok(())
}

pub fn try_everywhere(setup: Setup<'_>, args: &KeyArgs) -> Result<()> {
    let facts = facts_of_a_pool(setup)?;
    host::forbid_core_dumps()?;
    let key = args.source().read(KeyRequest::AnyKey)?;
    let (found, cell) = (verify(&facts, &key)?, |trial: &Trial| {
        printable(&trial.to_string())
    });
    let mut rows = vec![["NAME", "DISK", "HEADER BACKUP"].map(String::from).into()];
    rows.extend(
        found
            .members
            .iter()
            .map(|it| vec![it.name.to_string(), cell(&it.disk), cell(&it.backup)]),
    );
    out!("{}\n", table(rows).join("\n"));
    for (path, trial) in &found.other_copies {
        out!(
            "{}, which is no member's current backup: {}",
            path.display(),
            cell(trial).to_lowercase()
        );
    }
    let trials = || found.members.iter().flat_map(|it| [&it.disk, &it.backup]);
    if trials().all(|trial| *trial == Trial::Opens) {
        out!(
            "The {} opens every disk and every header backup.",
            key.kind()
        );
        return Ok(());
    }
    if !trials().any(|trial| *trial == Trial::Opens) && trials().any(|it| *it == Trial::WrongKey) {
        return Err(execute::wrong_key(&key, &"every disk", ""));
    }
    let problem = format!("the {} does not open every disk and its backup", key.kind());
    Err(Refusal::new(
        problem,
        Remedy::Run(Command::Doctor, "says what is lacking or damaged"),
    )
    .into())
}

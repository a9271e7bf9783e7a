//! Taking a [`KeyStep`].

use anyhow::{Context, Result};

use super::commands::run_commands;
use crate::execute::changed::begin_changing;
use crate::execute::executor::Executor;
use crate::model::Intent;
use crate::plan::{Adding, KeyRole, KeyStep, Removing};
use crate::system::output;
use crate::system::process::tool::Tool;

const AFTER_THE_KEY: &str = "That is the recovery key. It is not shown again, and no earlier one is \
    valid. Write it down, keep it away from this machine, and try what you wrote with `braid key \
    verify`.";

#[derive(Debug, thiserror::Error)]
#[error("nobody has the new recovery key, so it is discarded")]
pub struct NotShown;

impl Executor<'_> {
    pub(super) fn perform_on_keys(&mut self, step: &KeyStep) -> Result<()> {
        match step {
            KeyStep::AddKey(adding) => self.add_key(adding),
            KeyStep::LabelKey { slot, label, .. } => {
                run_commands(step.commands(), label.to_token(*slot).as_bytes())
            }
            KeyStep::PutKeyInService {
                kind,
                shows,
                proven,
                retiring,
            } => {
                if *shows {
                    output::secret(self.keyring.key(*kind)?.expose()).context(NotShown)?;
                }
                self.note_in_journal(|journal| {
                    if let Intent::ChangeKeys(change) = &mut journal.intent {
                        change.proven = Some(proven.clone());
                        change.retiring = retiring.clone();
                    }
                })?;
                if *shows {
                    note!("{AFTER_THE_KEY}");
                }
                Ok(())
            }
            KeyStep::RemoveKey(removing) => self.remove_key(removing),
            KeyStep::DropLabels { .. } => run_commands(step.commands(), &[]),
        }
    }

    fn add_key(&self, adding: &Adding) -> Result<()> {
        let (given, new) = (self.key()?, self.keyring.key(adding.kind)?);
        begin_changing();
        Tool::from(adding.command()).run_with_both(given.expose(), new.expose())?;
        adding.label.iter().try_for_each(|label| {
            let token = label.to_token(adding.slot);
            run_commands([adding.disk.import_token()], token.as_bytes())
        })
    }

    fn remove_key(&self, removing: &Removing) -> Result<()> {
        let stays = match removing
            .stays
            .as_ref()
            .context("no key is known to stay")?
            .0
        {
            KeyRole::Given => self.key()?,
            KeyRole::New(kind) => self.keyring.key(kind)?,
        };
        run_commands([removing.command()], stays.expose())?;
        run_commands(
            removing.disk.remove_tokens(&removing.slot.label_tokens),
            &[],
        )
    }
}

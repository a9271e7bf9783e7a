//! `braid key`.

mod args;
mod look;

use anyhow::Result;

use super::dialog::{Terminal, print_outcome};
use super::setup::Setup;
use crate::config::Config;
use crate::execute::{self, Outcome};
use crate::model::keys::{KeyGoal, KeyKind, KeyRemoval, SealedTo, Sealer};
pub use args::{Action, NewKeyArgs};
use args::{Add, ChangePassphrase, Remove};

pub fn run(setup: Setup<'_>, action: &Action) -> Result<()> {
    match action {
        Action::List { json } => look::list(setup, *json),
        Action::ChangePassphrase(args) => change_passphrase(setup, args),
        Action::Add(args) => add(setup, args),
        Action::Remove(args) => remove(setup, args),
        Action::Verify(args) => look::try_everywhere(setup, args),
    }
}

fn change_passphrase(setup: Setup<'_>, args: &ChangePassphrase) -> Result<()> {
    let terminal = Terminal {
        second_key: args.new_passphrase_file.clone(),
        ..Terminal::new(args.change, args.keys.source())
    };
    let (outcome, _) = terminal.execute(setup, |executor, _| {
        executor.change_keys(
            &KeyGoal::ChangePassphrase,
            args.kdf.checked()?,
            args.allow_degraded,
        )
    })?;
    print_outcome(
        outcome,
        "The new passphrase opens every attached disk and its header backup.",
        "That passphrase already opens every attached disk.",
    );
    Ok(())
}

fn add(setup: Setup<'_>, args: &Add) -> Result<()> {
    let (Add::Recovery { new_key, .. } | Add::Tpm2 { new_key, .. } | Add::Tang { new_key, .. }) =
        args;
    let mut terminal = new_key.terminal();
    setup.require_root()?;
    let goal = match args {
        Add::Recovery {
            existing: false, ..
        } => KeyGoal::AddRecoveryKey,
        Add::Recovery {
            recovery_key_file, ..
        } => {
            terminal.second_key = recovery_key_file.clone();
            KeyGoal::ExtendRecoveryKey
        }
        Add::Tpm2 { pcrs, .. } => KeyGoal::Seal(Sealer {
            to: SealedTo::Tpm2(pcrs.clone()),
            thumbprint: None,
        }),
        Add::Tang {
            url, thumbprint, ..
        } => {
            let sealer = execute::tang_sealer(url, thumbprint.as_deref())?;
            if thumbprint.is_none() {
                warning!(
                    "nothing shows that it is your server which answers. Compare the thumbprint \
                     with what tang-show-keys prints there."
                );
            }
            KeyGoal::Seal(sealer)
        }
    };
    let (outcome, config) = terminal.execute(setup, |executor, _| {
        executor.change_keys(&goal, new_key.kdf.checked()?, false)
    })?;
    let kind = goal.kind();
    if outcome == Outcome::Done && kind.is_sealed() && !is_used_at_boot(&config, kind) {
        note!(
            "To unlock with it at boot, enable auto_unlock and list {} in its methods.",
            kind.word()
        );
    }
    if goal != KeyGoal::AddRecoveryKey || outcome != Outcome::Done {
        let already = format!("The {kind} already opens every disk.");
        print_outcome(outcome, &format!("The {kind} opens every disk."), &already);
    }
    Ok(())
}

fn remove(setup: Setup<'_>, args: &Remove) -> Result<()> {
    let kind = KeyKind::from(args.kind);
    let goal = KeyGoal::Remove(KeyRemoval {
        kind,
        only_slot: args.slot,
        only_disk: args.disk.clone(),
    });
    let terminal = Terminal::new(args.change, args.passphrase.source());
    let (outcome, _) = terminal.execute(setup, |executor, config| {
        if is_used_at_boot(config, kind) {
            warning!(
                "auto_unlock.methods lists {}, which will fail at the next boot.",
                kind.word()
            );
        }
        executor.change_keys(&goal, &[], false)
    })?;
    print_outcome(
        outcome,
        &format!("The {kind} is removed."),
        &format!("There is no {kind} to remove."),
    );
    Ok(())
}

fn is_used_at_boot(config: &Config, kind: KeyKind) -> bool {
    config.auto_unlock.kinds_in_use().contains(&kind)
}

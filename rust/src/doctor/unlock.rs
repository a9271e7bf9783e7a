//! Each way of unlocking at boot, tried now, so that a broken one is found before the next reboot.

use super::check::Check;
use crate::config::Config;
use crate::execute::unattended;
use crate::execute::verify::{Trial, try_on};
use crate::model::keys::{KeyKind, KeyLabel, SealedTo};
use crate::model::text::list;
use crate::model::{Facts, Key, KeyRemedy, Refusal, Remedy};
use crate::plan::keys::attached_members;
use crate::system::block::key_stick::InUse;
use crate::system::host;
use crate::system::process::clevis;

/// A sealed key that auto_unlock does not use is tried too, and its faults are only warnings.
pub fn check(config: &Config, facts: &Facts) -> Vec<Check> {
    let (mut kinds, pool_keys) = (config.auto_unlock.kinds_in_use(), facts.pool_keys());
    let in_use = kinds.len();
    let unused = Vec::from_iter(
        pool_keys
            .kinds()
            .filter(|it| it.is_sealed() && !kinds.contains(it)),
    );
    kinds.extend(unused);
    if !kinds.is_empty() {
        let _ = host::forbid_core_dumps();
    }
    let check = |(index, kind): (usize, KeyKind)| {
        let name = match kind {
            KeyKind::Tpm2 => "unlock_tpm2",
            KeyKind::Tang => "unlock_tang",
            _ => "unlock_key_file",
        };
        let fault = if index < in_use {
            Check::fail
        } else {
            Check::warn
        };
        if !pool_keys.slots().any(|slot| slot.is_likely(kind)) {
            return Check::skip(name, format!("no attached disk has a {kind}"));
        }
        let tried = match kind {
            KeyKind::KeyFile => try_stick(config, facts),
            _ => try_seal(facts, kind),
        };
        match tried {
            Ok(()) => Check::ok(name, format!("the {kind} opens every attached disk now")),
            Err(Fault::Doubtful(it)) => Check::warn(name, it.problem, *it.remedy),
            Err(Fault::Broken(it)) => fault(name, it.problem, *it.remedy),
        }
    };
    kinds.into_iter().enumerate().map(check).collect()
}

enum Fault {
    Broken(Refusal),
    /// It may well work at the next boot.
    Doubtful(Refusal),
}

/// The stick may be pulled once the pool is unlocked, or be mounted for an enrolment.
fn try_stick(config: &Config, facts: &Facts) -> Result<(), Fault> {
    let doubtful = |problem: String| {
        let remedy = Remedy::by_hand("plug it in without mounting it, and check again.");
        Fault::Doubtful(Refusal::new(problem, remedy))
    };
    if let Some(device) = unattended::key_device(&config.auto_unlock)
        .ok()
        .filter(|it| !it.exists())
    {
        let device = device.display();
        return Err(doubtful(format!(
            "the key device {device} is absent, and a boot needs it"
        )));
    }
    let key = unattended::read_stick(&config.auto_unlock).map_err(|error| {
        let problem = format!("{error:#}");
        match error.is::<InUse>() {
            true => doubtful(problem),
            false => Fault::Broken(Refusal::new(
                problem,
                KeyRemedy::Add(KeyKind::KeyFile, None),
            )),
        }
    })?;
    opens_all(facts, &key, KeyRemedy::UsePoolKeyFile)
}

fn try_seal(facts: &Facts, kind: KeyKind) -> Result<(), Fault> {
    let remedy = KeyRemedy::Add(kind, facts.pool_keys().sealed_to(kind));
    let (key, label) = unattended::unseal(facts, kind, |_| true).map_err(|error| {
        let other = |error| Refusal::new(format!("{error:#}"), remedy.clone());
        Fault::Broken(error.downcast().unwrap_or_else(other))
    })?;
    opens_all(facts, &key, remedy.clone())?;
    if is_rotated(&label) {
        let problem =
            "the Tang server has new keys, and the pool's works only until it deletes the old ones";
        return Err(Fault::Doubtful(Refusal::new(problem, remedy)));
    }
    Ok(())
}

fn opens_all(facts: &Facts, key: &Key, remedy: KeyRemedy) -> Result<(), Fault> {
    let members = attached_members(facts);
    let unopened = members
        .iter()
        .filter(|one| try_on(&one.disk.path, key) != Trial::Opens);
    match list(unopened.map(|one| &one.disk.name)) {
        none if none.is_empty() => Ok(()),
        names => {
            let problem = format!("the {} does not open {names}", key.kind());
            Err(Fault::Broken(Refusal::new(problem, remedy)))
        }
    }
}

fn is_rotated(label: &KeyLabel) -> bool {
    label.seal.as_ref().is_some_and(|seal| match &seal.to {
        SealedTo::Tang(url) => clevis::advertised_keys(url)
            .is_ok_and(|today| seal.server_keys.iter().any(|key| !today.contains(key))),
        SealedTo::Tpm2(_) => false,
    })
}

//! Unlocking at boot: each method in turn, until one has a key that opens the disks.

use anyhow::{Result, anyhow, ensure};

use super::keys::unattended;
use super::lifecycle;
use crate::alert;
use crate::config::{Config, UnlockMethod};
use crate::model::text::{excerpt, list};
use crate::model::{Facts, Key, KeyRemedy, Refusal, Remedy};
use crate::plan::{Access, UnattendedUnlock};
use crate::probe::{self, Depth};
use crate::state::{auto_unlock, membership};
use crate::system::host::{self, wait_until};
use crate::system::process::clevis;
use crate::system::systemd::Systemd;

/// `unlock` is given each key that can be had. The pool lock is not held before, so that a server
/// which does not answer is not in the way of a person who unlocks by hand.
///
/// A failure is left for the monitor. If Tang may yet answer, the timer is set for another try.
pub fn auto_unlock(
    config: Result<Config>,
    unlock: impl Fn(Key, &Access) -> Result<()>,
) -> Result<()> {
    let (config, mut faults) = match config {
        Ok(config) => (Some(config), Vec::new()),
        Err(error) => (None, vec![error]),
    };
    let mut may_pass = false;
    if let Some(config) = &config {
        host::forbid_core_dumps()?;
        let mut boot = Boot {
            config,
            limits: UnattendedUnlock::of(&config.auto_unlock),
            has_awaited_disks: false,
        };
        for &method in &config.auto_unlock.methods {
            let fault = match boot.key(method) {
                Ok(key) => match unlock(key, &boot.limits.access) {
                    Ok(()) => return Ok(()),
                    Err(fault) if is_wrong_key(&fault) => fault,
                    // No other key would do better.
                    Err(fault) => {
                        (faults, may_pass) = (vec![fault], false);
                        break;
                    }
                },
                Err(fault) => {
                    may_pass |= method == UnlockMethod::Tang && is_unsealing(&fault);
                    fault
                }
            };
            if config.auto_unlock.methods.last() != Some(&method) {
                note!("{fault:#}");
            }
            faults.push(fault);
        }
    }
    let why = Vec::from_iter(faults.iter().map(|fault| format!("{fault:#}"))).join("; ");
    match auto_unlock::note_failure(excerpt(&why.replace('\n', " "), 500), may_pass) {
        Ok(true) => lifecycle::retry_auto_unlock(),
        Ok(false) => {}
        Err(error) => warning!("{error:#}"),
    }
    config.iter().for_each(alert::check_soon);
    Err(faults
        .pop()
        .unwrap_or_else(|| anyhow!("there is no method")))
}

fn key_remedy(fault: &anyhow::Error) -> Option<&KeyRemedy> {
    match fault.downcast_ref::<Refusal>()?.remedy.as_ref() {
        Remedy::Key(remedy) => Some(remedy),
        _ => None,
    }
}

fn is_wrong_key(fault: &anyhow::Error) -> bool {
    key_remedy(fault) == Some(&KeyRemedy::UsePassphrase)
}

fn is_unsealing(fault: &anyhow::Error) -> bool {
    matches!(key_remedy(fault), Some(KeyRemedy::MendOrSealAnew(_)))
}

/// What has yet to appear after a boot.
struct Boot<'a> {
    config: &'a Config,
    limits: UnattendedUnlock,
    has_awaited_disks: bool,
}

impl Boot<'_> {
    fn key(&mut self, method: UnlockMethod) -> Result<Key> {
        let (settings, patience) = (&self.config.auto_unlock, self.limits.key_patience);
        match method {
            UnlockMethod::KeyFile => {
                let device = unattended::key_device(settings)?;
                ensure!(
                    wait_until(patience, || Ok(device.exists()))?,
                    "the key device {} is absent. Plug it in, then `systemctl start \
                     braid-auto-unlock`",
                    device.display()
                );
                self.await_disks()?;
                return unattended::read_stick(settings);
            }
            UnlockMethod::Tpm2 => _ = wait_until(patience, || Ok(clevis::has_tpm()))?,
            UnlockMethod::Tang => self.await_network(),
        }
        self.await_disks()?;
        Ok(unattended::unseal(&self.facts(Depth::Headers)?, method.kind(), |_| true)?.0)
    }

    fn facts(&self, depth: Depth) -> Result<Facts> {
        probe::facts(&self.config.mount_point, membership::load()?, depth)
    }

    /// A disk that does not appear is no error here: the unlock decides whether it may mount
    /// without it.
    fn await_disks(&mut self) -> Result<()> {
        if std::mem::replace(&mut self.has_awaited_disks, true) {
            return Ok(());
        }
        let awaited = || anyhow::Ok(UnattendedUnlock::awaited_disks(&self.facts(Depth::Quiet)?));
        let (late, patience) = (awaited()?, self.limits.disk_patience);
        if !late.is_empty() {
            note!(
                "Waiting for {}, for up to {} seconds.",
                list(late),
                patience.as_secs()
            );
            wait_until(patience, || Ok(awaited()?.is_empty()))?;
        }
        Ok(())
    }

    /// The unit asks for the network. Without it, as when this is run by hand, nothing is awaited.
    fn await_network(&self) {
        let Ok(systemd) = Systemd::connect() else {
            return;
        };
        let is_coming = || systemd.has_job("network-online.target");
        if is_coming().unwrap_or(false) {
            let patience = self.limits.network_patience;
            note!(
                "Waiting for the network, for up to {} seconds.",
                patience.as_secs()
            );
            let _ = wait_until(patience, || Ok(!is_coming()?));
        }
    }
}

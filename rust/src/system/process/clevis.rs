//! Sealing a key to a TPM or a Tang server, and getting it back. clevis sets no time limit of its
//! own, so every call here has one.

use std::path::Path;
use std::time::Duration;

use anyhow::{Context, Result, anyhow, bail, ensure};
use serde_json::Value;
use zeroize::Zeroizing;

use super::curl::Transfer;
use super::tool::{Failure, TimedOut, Tool};
use crate::model::Key;
use crate::model::keys::{self, KeyKind, Seal, SealedTo, Sealer, TangUrl};

const DEADLINE: Duration = Duration::from_secs(45);
/// The TPM behind the kernel's resource manager.
const TPM: &str = "/dev/tpmrm0";

pub fn has_tpm() -> bool {
    Path::new(TPM).exists()
}

pub fn require_installed(kind: KeyKind) -> Result<()> {
    ["clevis", "jose", &format!("clevis-decrypt-{}", kind.word())]
        .into_iter()
        .try_for_each(|program| Tool::new(program).require_installed())
}

pub fn seal(sealer: &Sealer, key: &Key) -> Result<Seal> {
    let printed = run(Tool::from(sealer.command()), &sealer.to, key.expose())?;
    Seal::from_compact(&String::from_utf8_lossy(&printed)).context("clevis printed no sealed key")
}

pub fn unseal(seal: &Seal) -> Result<Key> {
    let bytes = run(
        Tool::new("clevis decrypt"),
        &seal.to,
        seal.compact().as_bytes(),
    )?;
    Ok(Key::made(seal.to.kind(), bytes))
}

/// One fault reads the same each time, so that another try raises no new alert.
fn run(tool: Tool, to: &SealedTo, input: &[u8]) -> Result<Zeroizing<Vec<u8>>> {
    let is_tpm = to.kind() == KeyKind::Tpm2;
    ensure!(
        !is_tpm || has_tpm(),
        "this machine has no TPM: there is no {TPM}"
    );
    let error = match tool.with_deadline(DEADLINE).run_with(input) {
        Ok(printed) => return Ok(Zeroizing::new(printed)),
        Err(error) => error,
    };
    let said = error.downcast_ref::<Failure>().map(|it| it.stderr.as_str());
    match said {
        _ if error.is::<TimedOut>() => bail!("no answer within {} seconds", DEADLINE.as_secs()),
        Some(said) if said.contains("policy check failed") => bail!("a PCR has changed"),
        Some(said) if said.contains("integrity check failed") => {
            bail!("the TPM has been cleared, or is another machine's")
        }
        Some(said) if said.contains("Error communicating with server") => {
            bail!("it cannot be reached, or no longer has the key")
        }
        Some(said) if !said.is_empty() => bail!("clevis says: {said}"),
        _ => Err(error),
    }
}

/// The public keys that a Tang server advertises today.
pub fn advertised_keys(url: &TangUrl) -> Result<Vec<Value>> {
    let ask = || {
        let answer = Transfer::to(&format!("{url}/adv")).run()?;
        ensure!(
            answer.code == 200,
            "it answers with HTTP status {}",
            answer.code
        );
        keys::advertised_keys(&answer.body).map_err(|fault| anyhow!(fault))
    };
    ask().with_context(|| format!("cannot get the keys of the Tang server {url}"))
}

/// Those of its signing keys, as `tang-show-keys` prints them.
pub fn thumbprints(url: &TangUrl) -> Result<Vec<String>> {
    let signs = |key: &Value| {
        (key["key_ops"].as_array()).is_some_and(|uses| uses.iter().any(|one| one == "verify"))
    };
    let thumbprint = |key: Value| {
        let printed = Tool::new("jose jwk thp -i- -a S256").run_with(key.to_string().as_bytes())?;
        Ok(String::from_utf8_lossy(&printed).trim().to_owned())
    };
    let keys = advertised_keys(url)?.into_iter();
    keys.filter(signs).map(thumbprint).collect()
}

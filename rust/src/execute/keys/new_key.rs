//! Making a recovery key or a sealed key.

use anyhow::{Context, Result, ensure};
use zeroize::Zeroizing;

use super::unattended::require_clevis;
use crate::model::keys::{KeyKind, KeyLabel, SealedTo, Sealer, TangUrl, recovery_key};
use crate::model::text::list;
use crate::model::{Key, Refusal};
use crate::system::host;
use crate::system::process::clevis;

pub(super) fn recovery_key() -> Result<Key> {
    let mut random = Zeroizing::new([0; recovery_key::RANDOM_SYMBOLS]);
    host::fill_with_random(random.as_mut())?;
    Ok(Key::made(
        KeyKind::Recovery,
        recovery_key::from_random(&random),
    ))
}

/// 256 random bits, as text because clevis keeps a key in a shell variable. It has been unsealed
/// once.
pub(super) fn sealed_key(sealer: &Sealer) -> Result<(Key, KeyLabel)> {
    let mut digits = Zeroizing::new(vec![0; 64]);
    host::fill_with_random(&mut digits)?;
    for digit in digits.iter_mut() {
        *digit = b"0123456789abcdef"[usize::from(*digit % 16)];
    }
    let key = Key::made(sealer.to.kind(), digits);
    let seal_and_try = || {
        let seal = clevis::seal(sealer, &key)?;
        let unsealed = clevis::unseal(&seal)?;
        ensure!(unsealed.expose() == key.expose(), "another key came back");
        Ok(seal)
    };
    let seal = seal_and_try().with_context(|| format!("cannot seal a key to {}", sealer.to))?;
    let label = KeyLabel {
        seal: Some(seal),
        ..KeyLabel::plain(key.kind(), host::now())
    };
    Ok((key, label))
}

/// Asks the server for its thumbprint, and refuses one that is not the `expected`.
pub fn tang_sealer(url: &TangUrl, expected: Option<&str>) -> Result<Sealer> {
    require_clevis(KeyKind::Tang)?;
    let found = clevis::thumbprints(url)?;
    let chosen = (found.iter()).find(|found| expected.is_none_or(|expected| expected == *found));
    let thumbprint = chosen.cloned().ok_or_else(|| {
        Refusal::by_hand(
            format!(
                "the server at {url} has another thumbprint: {}",
                list(&found)
            ),
            "compare it with what tang-show-keys prints on the server. If they differ, something \
             else is answering in its place.",
        )
    })?;
    Ok(Sealer {
        to: SealedTo::Tang(url.clone()),
        thumbprint: Some(thumbprint),
    })
}

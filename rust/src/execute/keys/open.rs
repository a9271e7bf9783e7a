//! Opening disks.

use std::sync::Mutex;
use std::sync::atomic::{AtomicBool, Ordering};

use anyhow::{Result, anyhow};

use super::prove::wrong_key;
use crate::execute::executor::Executor;
use crate::model::Key;
use crate::model::capacity::MIB;
use crate::model::text::list;
use crate::plan::Opening;
use crate::system::block::{device_mapper, key_trial};
use crate::system::host;

/// What cryptsetup needs besides the memory of its key derivation.
const OVERHEAD_BYTES: u64 = 64 * MIB;

impl Executor<'_> {
    /// Opens as many disks at once as the cores and the memory allow. The first failure keeps
    /// others from starting.
    pub(in crate::execute) fn open(&mut self, openings: &[Opening]) -> Result<()> {
        let key = self.key()?;
        let costliest = openings
            .iter()
            .map(|opening| opening.kdf_memory)
            .filter(|_| !key.kind().is_sealed())
            .max()
            .unwrap_or(0);
        let (queue, has_failed) = (Mutex::new(openings.iter()), AtomicBool::new(false));
        let next = || {
            queue
                .lock()
                .ok()?
                .next()
                .filter(|_| !has_failed.load(Ordering::Relaxed))
        };
        let work = || {
            let results = std::iter::from_fn(next).map(|opening| (opening, try_open(opening, key)));
            results
                .inspect(|(_, fit)| {
                    _ = has_failed.fetch_or(!matches!(fit, Ok(true)), Ordering::Relaxed)
                })
                .collect()
        };
        let results: Vec<Vec<_>> = std::thread::scope(|scope| {
            let count = parallel_opens(host::cores(), host::available_memory(), costliest)
                .min(openings.len());
            let workers: Vec<_> = (0..count).map(|_| scope.spawn(work)).collect();
            workers
                .into_iter()
                .map(|worker| worker.join().map_err(|_| anyhow!("a worker died")))
                .collect::<Result<_>>()
        })?;

        let (opened, failed): (Vec<_>, Vec<_>) = results
            .into_iter()
            .flatten()
            .partition(|(_, fit)| matches!(fit, Ok(true)));
        let failure = failed.into_iter().next().map(|(opening, fit)| {
            let others = list(opened.iter().map(|(opening, _)| &opening.disk.name));
            fit.err()
                .unwrap_or_else(|| wrong_key(key, &opening.disk.name, &others))
        });
        self.opened
            .extend(opened.iter().map(|(opening, _)| opening.mapper.clone()));
        failure.map_or(Ok(()), Err)
    }
}

/// How many disks can be opened in parallel: one per core, as far as memory allows, and at least
/// one.
fn parallel_opens(cores: usize, available_memory: Option<u64>, kdf_memory: u64) -> usize {
    let room = available_memory.unwrap_or(0) / kdf_memory.saturating_add(OVERHEAD_BYTES);
    cores
        .min(usize::try_from(room).unwrap_or(usize::MAX))
        .max(1)
}

fn try_open(opening: &Opening, key: &Key) -> Result<bool> {
    let open = || key_trial::run_with_key(&opening.command(), &opening.disk.path, key);
    match open() {
        Err(_) if device_mapper::remove_if_half_made(&opening.mapper) => open(),
        outcome => outcome,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn parallel_opening_fits_the_cores_and_the_memory() {
        let cases = [
            (4, Some(16384), 1024, 4),
            (4, Some(2500), 1024, 2),
            (4, Some(800), 400, 1),
            (4, Some(100), 1024, 1),
            (4, Some(800), 0, 4),
            (4, None, 0, 1),
        ];
        for (cores, available, kdf, expected) in cases {
            assert_eq!(
                parallel_opens(cores, available.map(|mib| mib * MIB), kdf * MIB),
                expected,
                "{available:?} {kdf}"
            );
        }
    }
}

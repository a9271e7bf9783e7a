//! Which files a test of a restore fetches. The files stand in a ring, in the order of a hash of their
//! paths, and each sample goes on where the last one ended, so that every file has its turn.

use std::collections::BTreeMap;

use sha2::{Digest, Sha256};

use super::listing::Node;
use crate::model::capacity::GIB;

const MOST_FILES: usize = 100;
/// A sample ends with the file that takes it past this.
const ENOUGH_BYTES: u64 = GIB;

pub struct Sampler {
    cursor: u64,
    /// By their distance from the cursor.
    nearest: BTreeMap<u64, Node>,
}

impl Sampler {
    pub fn from(cursor: u64) -> Self {
        Self {
            cursor,
            nearest: BTreeMap::new(),
        }
    }

    pub fn offer(&mut self, file: Node) {
        let digest = Sha256::digest(&file.path);
        let place = digest.first_chunk().copied().map_or(0, u64::from_le_bytes);
        self.nearest.insert(place.wrapping_sub(self.cursor), file);
        if self.nearest.len() > MOST_FILES {
            self.nearest.pop_last();
        }
    }

    /// The sample, without the files for which there is no `room`, and the next cursor.
    pub fn finish(self, room: u64) -> (Vec<Node>, u64) {
        let (mut sample, mut bytes, mut next) = (Vec::new(), 0_u64, self.cursor);
        for (distance, file) in self.nearest {
            if bytes >= ENOUGH_BYTES {
                break;
            }
            next = self.cursor.wrapping_add(distance).wrapping_add(1);
            if bytes.saturating_add(file.size) <= room {
                bytes += file.size;
                sample.push(file);
            }
        }
        (sample, next)
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use proptest::prelude::*;

    use super::*;

    proptest! {
        #![proptest_config(crate::model::seeded(16))]

        #[test]
        fn every_file_has_its_turn_and_no_sample_is_large(count in 1..400usize, size in 0..GIB / 20, mut cursor: u64) {
            let per_sample = MOST_FILES.min(ENOUGH_BYTES.div_ceil(size.max(1)) as usize);
            let mut seen = BTreeSet::new();
            for _ in 0..count.div_ceil(per_sample) {
                let mut sampler = Sampler::from(cursor);
                (0..count).for_each(|number| sampler.offer(Node { path: number.to_string(), size, ..Node::default() }));
                let sample;
                (sample, cursor) = sampler.finish(u64::MAX);
                prop_assert!(sample.len() <= per_sample);
                seen.extend(sample.into_iter().map(|it| it.path));
            }
            prop_assert_eq!(seen.len(), count);
        }
    }

    #[test]
    fn a_file_that_does_not_fit_is_passed_over() {
        let mut sampler = Sampler::from(0);
        for (path, size) in [("large", 11), ("small", 10)] {
            sampler.offer(Node {
                path: path.into(),
                size,
                ..Node::default()
            });
        }
        assert_eq!(
            Vec::from_iter(sampler.finish(10).0.iter().map(|it| it.size)),
            [10]
        );
    }
}

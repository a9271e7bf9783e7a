//! How much RAID1 can hold.

pub const MIB: u64 = 1 << 20;
pub const GIB: u64 = 1 << 30;

/// What the LUKS2 header takes from the start of each disk.
pub const LUKS_HEADER_BYTES: u64 = 16 * MIB;

/// How much fits when every byte needs room on two different disks.
pub fn mirrored(sizes: impl IntoIterator<Item = u64>) -> u64 {
    let (sum, largest) = sizes.into_iter().fold((0u64, 0), |(sum, max), size| {
        (sum.saturating_add(size), max.max(size))
    });
    (sum / 2).min(sum - largest)
}

/// How much a pool of these disks holds: mirrored, unless there is only one.
pub fn usable(sizes: &[u64]) -> u64 {
    match sizes {
        [only] => *only,
        _ => mirrored(sizes.iter().copied()),
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn usable_space() {
        for (sizes, expected) in [
            (&[][..], 0),
            (&[4], 4),
            (&[4, 8], 4),
            (&[4, 4, 4], 6),
            (&[2, 2, 12], 4),
        ] {
            assert_eq!(usable(sizes), expected, "{sizes:?}");
        }
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn the_formula_matches_the_allocator(sizes in prop::collection::vec(0u64..40, 2..7)) {
            let (mut left, mut chunks) = (sizes.clone(), 0);
            loop {
                left.sort_unstable_by(|a, b| b.cmp(a));
                if left[1] == 0 {
                    break;
                }
                left[0] -= 1;
                left[1] -= 1;
                chunks += 1;
            }
            prop_assert_eq!(mirrored(sizes), chunks);
        }
    }
}

//! How much disks can hold, when each byte is on several of them.

use super::CopyCount;

pub const MIB: u64 = 1 << 20;
pub const GIB: u64 = 1 << 30;

/// What the LUKS2 header takes from the start of each disk.
pub const LUKS_HEADER_BYTES: u64 = 16 * MIB;

/// How much fits when every byte needs room on `copies` different disks. No disk can use more than
/// that, so each of the largest in turn leaves the other copies to the rest.
pub fn mirrored(sizes: impl IntoIterator<Item = u64>, copies: CopyCount) -> u64 {
    let mut sizes = Vec::from_iter(sizes);
    sizes.sort_unstable_by(|one, other| other.cmp(one));
    let beside_the_largest = |largest: usize| {
        let rest = sizes.iter().skip(largest).copied();
        rest.fold(0, u64::saturating_add) / (copies.get() - largest) as u64
    };
    (0..copies.get()).map(beside_the_largest).min().unwrap_or(0)
}

/// How much a pool of these disks holds, with as many of the copies as it has disks for.
pub fn usable(sizes: &[u64], copies: CopyCount) -> u64 {
    mirrored(sizes.iter().copied(), copies.within(sizes.len()))
}

/// How much of a disk of this size stays empty, since the others have no room for its copies.
pub fn unusable(size: u64, sizes: &[u64], copies: CopyCount) -> u64 {
    size.saturating_sub(usable(sizes, copies))
}

/// Disks that are sold as the same size differ a little.
pub fn is_worth_telling(unusable: u64, usable: u64) -> bool {
    unusable > usable / 100
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    #[test]
    fn usable_space() {
        for (sizes, of_two, of_three) in [
            (&[][..], 0, 0),
            (&[4], 4, 4),
            (&[4, 8], 4, 4),
            (&[4, 4, 4], 6, 4),
            (&[2, 2, 12], 4, 2),
            (&[2, 3, 12, 12], 14, 5),
        ] {
            let found = [CopyCount::TWO, CopyCount::THREE].map(|copies| usable(sizes, copies));
            assert_eq!(found, [of_two, of_three], "{sizes:?}");
        }
        assert_eq!(
            [12, 2].map(|size| unusable(size, &[2, 2, 12], CopyCount::TWO)),
            [8, 0]
        );
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn the_formula_matches_the_allocator(
            sizes in prop::collection::vec(0u64..40, 4..8),
            copies in 1u8..=4,
        ) {
            let copies = CopyCount::try_from(copies).unwrap();
            let (mut left, mut chunks) = (sizes.clone(), 0);
            loop {
                left.sort_unstable_by(|a, b| b.cmp(a));
                if left[copies.get() - 1] == 0 {
                    break;
                }
                left[..copies.get()].iter_mut().for_each(|room| *room -= 1);
                chunks += 1;
            }
            prop_assert_eq!(mirrored(sizes, copies), chunks);
        }
    }
}

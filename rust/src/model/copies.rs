//! What the copies of a piece of data without a checksum say of each other.

/// Each is `None` where it could not be read.
#[derive(Debug, Default)]
pub struct Copies<T> {
    /// On the disk that is in question.
    pub examined: Option<T>,
    /// On the disks that are known to be current.
    pub current: Vec<Option<T>>,
    /// On other disks that may lack writes.
    pub behind: Vec<Option<T>>,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Comparison {
    Same,
    /// The examined copy is wrong, and a right one can be read.
    Outdated,
    /// No copy is known to be right.
    Doubtful,
}

pub fn compare_copies<T: PartialEq>(copies: &Copies<T>) -> Comparison {
    let examined = copies.examined.as_ref();
    match copies.current.iter().flatten().next() {
        Some(right) if Some(right) == examined => Comparison::Same,
        Some(_) => Comparison::Outdated,
        // A write succeeds only if it reaches some disk, so copies that all agree are right.
        None if copies.current.is_empty()
            && examined.is_some()
            && copies.behind.iter().all(|copy| copy.as_ref() == examined) =>
        {
            Comparison::Same
        }
        None => Comparison::Doubtful,
    }
}

#[cfg(test)]
mod tests {
    use super::Comparison::*;
    use super::*;

    #[test]
    fn only_a_current_copy_or_agreement_settles_it() {
        for (examined, current, behind, expected) in [
            (Some(1), vec![Some(1)], vec![], Same),
            (Some(1), vec![Some(2)], vec![], Outdated),
            (None, vec![Some(2)], vec![], Outdated),
            (Some(1), vec![None], vec![], Doubtful),
            (Some(1), vec![None, Some(1)], vec![], Same),
            (Some(1), vec![], vec![Some(1)], Same),
            (Some(1), vec![], vec![Some(2)], Doubtful),
            (None, vec![], vec![None], Doubtful),
        ] {
            let copies = Copies {
                examined,
                current,
                behind,
            };
            assert_eq!(compare_copies(&copies), expected, "{copies:?}");
        }
    }
}

//! The errors that btrfs had counted on a device when it last wrote to it, from that device alone.

use std::path::Path;

use crate::model::{Devid, ErrorCounters};
use crate::system::process::tool::Tool;

/// `None` where the device has no copy of the trees that lead there, as in a pool with more disks
/// than copies. The kernel cannot be asked, since it would not mount that state.
pub fn own_errors(device: &Path, devid: Devid) -> Option<ErrorCounters> {
    let dump = Tool::new("btrfs")
        .args(["inspect-internal", "dump-tree", "--noscan", "-t", "dev"])
        .arg(device);
    parse(&String::from_utf8_lossy(&dump.run().ok()?), devid)
}

fn parse(dump: &str, devid: Devid) -> Option<ErrorCounters> {
    let (_, item) = dump.split_once(&format!("key (DEV_STATS PERSISTENT_ITEM {devid})"))?;
    let words = Vec::from_iter(item.split_whitespace().take_while(|word| *word != "key"));
    let counter = |name: &str| {
        words
            .windows(2)
            .find(|pair| pair.first() == Some(&name))?
            .last()?
            .parse()
            .ok()
    };
    Some(ErrorCounters {
        write_io_errs: counter("write_errs")?,
        read_io_errs: counter("read_errs")?,
        flush_io_errs: counter("flush_errs")?,
        corruption_errs: counter("corruption_errs")?,
        generation_errs: counter("generation")?,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const DUMP: &str = "\
	item 0 key (DEV_STATS PERSISTENT_ITEM 1) itemoff 16243 itemsize 40
		persistent item objectid DEV_STATS offset 1
		device stats
		write_errs 0 read_errs 0 flush_errs 0 corruption_errs 0 generation 0
	item 1 key (DEV_STATS PERSISTENT_ITEM 12) itemoff 16203 itemsize 40
		persistent item objectid DEV_STATS offset 12
		device stats
		write_errs 7 read_errs 1 flush_errs 2 corruption_errs 3 generation 4
";

    #[test]
    fn only_a_whole_item_of_that_device_counts() {
        let counters = |dump, devid| parse(dump, Devid(devid)).map(|errors| errors.all());
        assert_eq!(counters(DUMP, 1), Some([0; 5]));
        assert_eq!(counters(DUMP, 12), Some([7, 1, 2, 3, 4]));
        assert_eq!(counters(DUMP, 2), None);
        let cut = DUMP.replacen("write_errs 0 ", "", 1);
        assert_eq!(counters(&cut, 1), None);
    }

    proptest! {
        #![proptest_config(crate::model::seeded(256))]

        #[test]
        fn a_lost_word_never_gives_other_counters(lost in any::<prop::sample::Index>()) {
            let mut words = Vec::from_iter(DUMP.split_whitespace());
            words.remove(lost.index(words.len()));
            for (devid, own) in [(1, [0; 5]), (12, [7, 1, 2, 3, 4])] {
                prop_assert!(parse(&words.join(" "), Devid(devid)).is_none_or(|it| it.all() == own));
            }
        }
    }
}

//! Reading a section whose keys are names that the user chose.

use std::collections::BTreeMap;
use std::fmt;
use std::marker::PhantomData;

use serde::de::{Error, MapAccess, Visitor};
use serde::{Deserialize, Deserializer};

/// serde would keep the last of two entries with one name, and drop the other in silence.
pub fn each_name_once<'de, D, Name, Entry>(
    deserializer: D,
) -> Result<BTreeMap<Name, Entry>, D::Error>
where
    D: Deserializer<'de>,
    Name: Deserialize<'de> + Clone + Ord + fmt::Display,
    Entry: Deserialize<'de>,
{
    struct Entries<Name, Entry>(PhantomData<(Name, Entry)>);
    impl<'de, Name, Entry> Visitor<'de> for Entries<Name, Entry>
    where
        Name: Deserialize<'de> + Clone + Ord + fmt::Display,
        Entry: Deserialize<'de>,
    {
        type Value = BTreeMap<Name, Entry>;

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an object in braces, with a name for each entry")
        }

        fn visit_map<A: MapAccess<'de>>(self, mut given: A) -> Result<Self::Value, A::Error> {
            let mut entries = BTreeMap::new();
            while let Some((name, entry)) = given.next_entry::<Name, _>()? {
                if entries.insert(name.clone(), entry).is_some() {
                    return Err(Error::custom(format!("the name \"{name}\" is given twice")));
                }
            }
            Ok(entries)
        }
    }
    deserializer.deserialize_map(Entries(PhantomData))
}

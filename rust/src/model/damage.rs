//! Sound input, damaged at random, for the property tests of the parsers.

use proptest::prelude::*;
use proptest::sample::{Index, select};
use serde_json::{Value, json};

/// With a few stretches cut out, or replaced by noise.
pub fn bytes(sound: &[u8]) -> impl Strategy<Value = Vec<u8>> + use<> {
    let sound = sound.to_vec();
    let edit = (
        any::<Index>(),
        0..8usize,
        prop::collection::vec(any::<u8>(), 0..8),
    );
    prop::collection::vec(edit, 1..4).prop_map(move |edits| {
        let mut bytes = sound.clone();
        for (at, cut, noise) in edits {
            let at = at.index(bytes.len() + 1);
            bytes.splice(at..bytes.len().min(at + cut), noise);
        }
        bytes
    })
}

/// Still JSON, with a few values swapped for odd ones.
pub fn values(sound: &str) -> impl Strategy<Value = Value> + use<> {
    let sound: Value = serde_json::from_str(sound).unwrap();
    let odd = json!([null, true, 0, 1, -1, 0.5, u64::MAX, "", "a", "\u{1b}[2J\u{9b}", "x".repeat(5000), [], [[]], {},
        {"\u{7}": 1}, "-009999-01-03T00:00:00Z", "9999-12-30T00:00:00Z", uuid::Uuid::max()]);
    let edit = (any::<Index>(), select(odd.as_array().unwrap().clone()));
    prop::collection::vec(edit, 1..3).prop_map(move |edits| {
        let mut value = sound.clone();
        for (at, odd) in edits {
            let places = pointers(&value);
            *value.pointer_mut(at.get::<String>(&places)).unwrap() = odd;
        }
        value
    })
}

/// Either kind of damage.
pub fn json(sound: &str) -> impl Strategy<Value = Vec<u8>> + use<> {
    prop_oneof![1 => bytes(sound.as_bytes()), 3 => values(sound).prop_map(|value| value.to_string().into_bytes())]
}

fn pointers(value: &Value) -> Vec<String> {
    let children: Vec<_> = match value {
        Value::Object(fields) => fields
            .iter()
            .map(|(key, child)| (key.clone(), child))
            .collect(),
        Value::Array(items) => items
            .iter()
            .enumerate()
            .map(|(index, child)| (index.to_string(), child))
            .collect(),
        _ => Vec::new(),
    };
    let below = |(key, child): (String, _)| {
        pointers(child)
            .into_iter()
            .map(move |rest| format!("/{}{rest}", key.replace('~', "~0").replace('/', "~1")))
    };
    children
        .into_iter()
        .flat_map(below)
        .chain([String::new()])
        .collect()
}

/// Whether a message can be shown as it is.
pub fn is_presentable(message: &str) -> bool {
    message.len() < 2000 && !message.contains(super::text::is_unprintable)
}

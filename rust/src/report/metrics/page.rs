//! Prometheus' text format.

use std::fmt::{Display, Write};

use crate::model::text::printable;

pub type Labels = Vec<(&'static str, String)>;

#[derive(Default)]
pub struct Page(pub String);

impl Page {
    /// A family with no samples is left out: what is unknown has no value.
    pub fn family<V: Display>(
        &mut self,
        name: &str,
        help: &str,
        samples: impl IntoIterator<Item = (Labels, V)>,
    ) {
        let kind = if name.ends_with("_total") {
            "counter"
        } else {
            "gauge"
        };
        for (index, (labels, value)) in samples.into_iter().enumerate() {
            if index == 0 {
                let _ = writeln!(
                    self.0,
                    "# HELP braid_{name} {help}\n# TYPE braid_{name} {kind}"
                );
            }
            let escape = |value: &str| printable(value).replace('\\', r"\\").replace('"', "\\\"");
            let labels: Vec<_> = labels
                .iter()
                .map(|(key, value)| format!("{key}=\"{}\"", escape(value)))
                .collect();
            let labels = if labels.is_empty() {
                String::new()
            } else {
                format!("{{{}}}", labels.join(","))
            };
            let _ = writeln!(self.0, "braid_{name}{labels} {value}");
        }
    }

    pub fn one(&mut self, name: &str, help: &str, value: Option<impl Display>) {
        self.family(name, help, value.map(|value| (Labels::new(), value)));
    }

    pub fn flag(&mut self, name: &str, help: &str, value: Option<bool>) {
        self.one(name, help, value.map(u8::from));
    }

    pub fn starting_with(probed: bool) -> Self {
        let mut page = Self::default();
        page.flag(
            "probe_success",
            "Whether braid could find out how the pool is.",
            Some(probed),
        );
        page
    }
}

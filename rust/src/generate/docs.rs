//! The manual's reference pages.

use std::collections::BTreeSet;

use anyhow::Result;
use clap::{Arg, Command};

use super::{File, options, set, units};

pub fn render(command: Command) -> Result<Vec<File>> {
    let commands = public_commands(command);
    let pages = [
        ("commands.md", commands_page(&commands)),
        ("exit-codes.md", exit_codes_page(&commands)),
        ("options.md", options::page()?),
        ("units.md", units_page(&units::everything()?)),
    ];
    Ok(pages
        .into_iter()
        .map(|(path, text)| File {
            path: path.into(),
            text,
        })
        .collect())
}

/// `braid` itself, then every command and subcommand that is not hidden.
pub(super) fn public_commands(command: Command) -> Vec<Command> {
    fn flatten(command: &Command) -> Vec<Command> {
        let below = command
            .get_subcommands()
            .filter(|subcommand| !subcommand.is_hide_set())
            .flat_map(flatten);
        std::iter::once(command.clone()).chain(below).collect()
    }
    let mut command = command.disable_help_subcommand(true);
    command.build();
    flatten(&command)
}

pub(super) fn full_name(command: &Command) -> &str {
    command.get_bin_name().unwrap_or(command.get_name())
}

/// Help text as Markdown: outside backticks, `<NAME>` must not become a tag.
fn prose(text: Option<impl ToString>) -> String {
    let text = text.map(|text| text.to_string()).unwrap_or_default();
    let escape = |(i, part): (usize, &str)| {
        if i % 2 == 0 {
            part.replace('<', "&lt;")
        } else {
            part.into()
        }
    };
    text.split('`')
        .enumerate()
        .map(escape)
        .collect::<Vec<_>>()
        .join("`")
}

fn commands_page(commands: &[Command]) -> String {
    let mut page = String::from("# Commands\n");
    let mut globals = BTreeSet::new();
    for command in commands {
        let usage = command.clone().render_usage().to_string();
        let about = prose(command.get_long_about().or(command.get_about()));
        let usage = usage.trim_start_matches("Usage: ");
        page += &format!(
            "\n## {}\n\n{about}\n\n```text\n{usage}\n```\n\n",
            full_name(command)
        );
        // An argument that subcommands inherit is listed once, with the command that introduces it.
        let shown = command
            .get_arguments()
            .filter(|arg| !arg.is_hide_set() && arg.get_id() != "help");
        page.extend(
            shown
                .filter(|arg| !arg.is_global_set() || globals.insert(arg.get_id()))
                .map(argument),
        );
    }
    page
}

fn argument(arg: &Arg) -> String {
    let mut help = prose(arg.get_long_help().or(arg.get_help())).replace('\n', " ");
    if arg.get_action().takes_values() {
        let values: Vec<String> = arg
            .get_possible_values()
            .iter()
            .map(|v| format!("`{}`", v.get_name()))
            .collect();
        if !values.is_empty() {
            help += &format!(" ({})", values.join(", "));
        }
        if let [default] = arg.get_default_values() {
            help += &format!(" (default: `{}`)", default.display());
        }
    }
    format!("- `{arg}`: {help}\n")
}

/// A command's help, with the paragraphs that start with "Exit" set apart.
pub(super) struct Paragraphs {
    pub description: Vec<String>,
    pub exits: Vec<String>,
}

impl Paragraphs {
    pub fn of(command: &Command) -> Self {
        let help = [
            command.get_long_about().or(command.get_about()),
            command.get_after_long_help().or(command.get_after_help()),
        ];
        let help = Vec::from_iter(help.into_iter().flatten().map(ToString::to_string));
        let (exits, description) = (help.iter().flat_map(|text| text.split("\n\n")))
            .map(String::from)
            .partition(|paragraph| paragraph.starts_with("Exit"));
        Self { description, exits }
    }
}

const DEGRADED_SCRIPT: &str = r#"
## In a script

```sh
said=$(braid unlock --key-file /root/braid.key 2>&1) && exit
printf '%s\n' "$said" | grep -qx 'Refused: degraded' && echo 'A disk needs attention.'
```

That line stays as it is. The wording of the others may change.
"#;

fn exit_codes_page(commands: &[Command]) -> String {
    let mut page = String::from("# Exit codes\n");
    for command in commands {
        let exits = Paragraphs::of(command).exits;
        if !exits.is_empty() {
            let text = prose(Some(exits.join("\n\n")));
            page += &format!("\n## {}\n\n{text}\n", full_name(command));
        }
    }
    page + DEGRADED_SCRIPT
}

fn units_page(set: &units::Set) -> String {
    let mut page = String::from(
        "# Units and generated files\n\n\
         These are the files for a configuration with every feature turned on and `example.service` bound to the \
         pool. `braid generate units` prints yours. [The lifecycle](../lifecycle.md) explains how they work together.\n",
    );
    for entry in &set.entries {
        let path = &entry.file.path;
        page += &format!(
            "\n## {}\n\n",
            path.strip_prefix(set::UNIT_DIR)
                .unwrap_or(path)
                .trim_start_matches('/')
        );
        if !entry.wanted_by.is_empty() {
            page += &format!("Started by `{}`.\n\n", entry.wanted_by.join("` and `"));
        }
        page += &format!("```ini\n{}```\n", set::body(&entry.file.text));
    }
    page
}

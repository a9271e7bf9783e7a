//! Shell completions. clap writes them; this adds the pool's disk names, which are only known when
//! Tab is pressed.

use std::collections::BTreeSet;

use anyhow::Result;
use clap::{Arg, Command};
use clap_complete::Shell;

use super::{File, guide};
use crate::model::DiskName;
use crate::state::membership;
use crate::system::files::names_in;

/// Stands in for the disk names as an argument's only possible value, to be replaced in clap's
/// output.
const PLACEHOLDER: &str = "BRAID_DISK_NAMES";
const LIST: &str = "braid list-disk-names 2>/dev/null";

pub fn render(command: &Command) -> Result<Vec<File>> {
    // A command has no arguments until it is built.
    let mut command = command.clone();
    command.build();
    let public = || {
        command
            .get_subcommands()
            .filter(|subcommand| !subcommand.is_hide_set() && subcommand.get_name() != "help")
    };
    let with_names = |arg: Arg| {
        if takes_disk_name(&arg) {
            arg.value_parser([PLACEHOLDER])
        } else {
            arg
        }
    };
    // Built anew, because clap would offer hidden commands and flags too.
    let mut visible = Command::new("braid")
        .version(env!("CARGO_PKG_VERSION"))
        .args(command.get_arguments().filter(|arg| arg.is_global_set()))
        .subcommands(
            public().map(|subcommand| without_hidden_flags(subcommand).mut_args(with_names)),
        );
    let mut script = |shell: Shell| {
        let mut text = Vec::new();
        clap_complete::generate(shell, &mut visible, "braid", &mut text);
        String::from_utf8(text)
    };

    let bash = script(Shell::Bash)?.replace(PLACEHOLDER, &format!("$({LIST})"));
    let zsh = script(Shell::Zsh)?.replace(
        &format!("({PLACEHOLDER})"),
        &format!("{{compadd -- $({LIST})}}"),
    );
    let mut fish =
        script(Shell::Fish)?.replace(&format!("{PLACEHOLDER}\\t''"), &format!("({LIST})"));
    // clap leaves positional arguments out for fish.
    for name in public()
        .filter(|command| command.get_positionals().any(takes_disk_name))
        .map(Command::get_name)
    {
        fish += &format!(
            "complete -c braid -n \"__fish_braid_using_subcommand {name}\" -f -a \"({LIST})\"\n"
        );
    }
    let files = [("braid.bash", bash), ("_braid", zsh), ("braid.fish", fish)];
    Ok(files
        .into_iter()
        .map(|(path, text)| File {
            path: path.into(),
            text,
        })
        .collect())
}

fn without_hidden_flags(command: &Command) -> Command {
    // clap names a command only by a string that lasts, and the guide has one.
    let topic = guide::topics().find(|topic| topic.command == command.get_name());
    let Some(topic) = topic.filter(|_| command.get_arguments().any(Arg::is_hide_set)) else {
        return command.clone();
    };
    let shown =
        (command.get_arguments()).filter(|arg| !arg.is_hide_set() && arg.get_id() != "help");
    Command::new(topic.command)
        .about(command.get_about().cloned().unwrap_or_default())
        .args(shown)
        .subcommands(command.get_subcommands())
}

/// Tab is usually pressed after `sudo`, by a user who cannot read pool.json but can see the labels
/// and mappers.
pub fn disk_names() -> BTreeSet<DiskName> {
    if let Ok(membership) = membership::load() {
        return membership
            .disks
            .into_values()
            .chain(membership.spares.into_values())
            .map(|member| member.name)
            .collect();
    }
    let labels = ["/dev/disk/by-label", "/dev/mapper"]
        .into_iter()
        .flat_map(|place| names_in(place).unwrap_or_default());
    labels
        .filter_map(|label| DiskName::from_label(&label))
        .collect()
}

fn takes_disk_name(arg: &Arg) -> bool {
    arg.get_value_names().is_some_and(|names| names == ["NAME"])
}

//! Man pages: `braid.1`, and one page for each command.

use std::collections::BTreeSet;

use anyhow::Result;
use clap::Command;
use clap_mangen::Man;
use clap_mangen::roff::{Inline, Roff, bold, italic, roman};

use super::File;
use super::docs::{Paragraphs, full_name, public_commands};
use super::guide::{self, Topic};

/// Of a command whose help does not give its own.
const USUAL_EXIT: &str =
    "Exits 0 when done, 1 when it failed or refused, 2 on a usage or setup error.";
/// The tools that open the pool without braid.
const STOCK_PAGES: [&str; 2] = ["btrfs", "cryptsetup"];

pub fn render(command: Command) -> Result<Vec<File>> {
    public_commands(command).iter().map(page).collect()
}

fn page(command: &Command) -> Result<File> {
    let Paragraphs { description, exits } = Paragraphs::of(command);
    let man = Man::new(command.clone().long_about(description.join("\n\n")))
        .source(format!("braid {}", env!("CARGO_PKG_VERSION")))
        .manual("braid manual");
    let name = full_name(command);
    // `braid` itself has none.
    let topic = guide::topics().find(|topic| name.split(' ').nth(1) == Some(topic.command));

    let mut text = Vec::new();
    man.render_title(&mut text)?;
    man.render_name_section(&mut text)?;
    man.render_synopsis_section(&mut text)?;
    man.render_description_section(&mut text)?;
    man.render_options_section(&mut text)?;
    let mut roff = Roff::new();
    match topic {
        None => groups(&mut roff, command),
        Some(_) if command.has_subcommands() => man.render_subcommands_section(&mut text)?,
        Some(_) => {}
    }
    exit_status(&mut roff, &exits);
    files(&mut roff, topic);
    examples(&mut roff, name, topic);
    see_also(&mut roff, name, topic);
    roff.to_writer(&mut text)?;
    Ok(File {
        path: man.get_filename(),
        text: String::from_utf8(text)?,
    })
}

fn item(roff: &mut Roff, term: impl Into<Vec<Inline>>, meaning: &str) {
    roff.control("TP", []).text(term).text([roman(meaning)]);
}

fn groups(roff: &mut Roff, cli: &Command) {
    roff.control("SH", ["COMMANDS"]);
    for group in guide::GROUPS {
        roff.control("SS", [group.title]);
        for command in group.commands(cli) {
            let page = [bold(format!("braid-{}", command.get_name())), roman("(1)")];
            let about = command.get_about().cloned().unwrap_or_default();
            item(roff, page, &about.to_string());
        }
    }
}

fn exit_status(roff: &mut Roff, exits: &[String]) {
    roff.control("SH", ["EXIT STATUS"]);
    let is_whole = exits.iter().any(|text| text.starts_with("Exits 0"));
    let usual = (!is_whole).then_some(USUAL_EXIT);
    for text in usual.into_iter().chain(exits.iter().map(String::as_str)) {
        roff.control("PP", []).text([roman(text)]);
    }
}

fn files(roff: &mut Roff, topic: Option<&Topic>) {
    let own: BTreeSet<_> = match topic {
        Some(topic) => topic.files.iter().collect(),
        None => guide::topics().flat_map(|topic| topic.files).collect(),
    };
    roff.control("SH", ["FILES"]);
    for (path, what) in std::iter::once(&guide::CONFIG).chain(own) {
        item(roff, [italic(*path)], what);
    }
}

fn examples(roff: &mut Roff, name: &str, topic: Option<&Topic>) {
    roff.control("SH", ["EXAMPLES"]);
    for (line, purpose) in topic.map_or(guide::FIRST_STEPS, |topic| topic.examples) {
        if format!("{line} ").starts_with(&format!("{name} ")) {
            item(roff, [bold(*line)], purpose);
        }
    }
}

fn see_also(roff: &mut Roff, name: &str, topic: Option<&Topic>) {
    let above = (name.match_indices(' ')).map(|(end, _)| (name[..end].replace(' ', "-"), 1));
    let related = topic.into_iter().flat_map(|topic| topic.see_also);
    let stock = STOCK_PAGES.into_iter().filter(|_| topic.is_none());
    let pages = above
        .chain(related.map(|command| (format!("braid-{command}"), 1)))
        .chain(stock.map(|page| (page.into(), 8)));
    let line =
        pages.flat_map(|(page, section)| [roman(", "), bold(page), roman(format!("({section})"))]);
    roff.control("SH", ["SEE ALSO"])
        .text(Vec::from_iter(line.skip(1)));
}

//! Man pages: `braid.1`, and one page for each command.

use anyhow::Result;
use clap::Command;
use clap_mangen::Man;

use super::File;

pub fn render(command: Command) -> Result<Vec<File>> {
    let source = format!("braid {}", env!("CARGO_PKG_VERSION"));
    let page = |command: &Command| {
        let man = Man::new(command.clone())
            .source(&source)
            .manual("braid manual");
        let mut text = Vec::new();
        man.render(&mut text)?;
        Ok(File {
            path: man.get_filename(),
            text: String::from_utf8(text)?,
        })
    };
    super::docs::public_commands(command)
        .iter()
        .map(page)
        .collect()
}

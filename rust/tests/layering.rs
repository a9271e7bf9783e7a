//! Imports point down the list of modules, no files import each other, and the pure modules touch
//! nothing.
//!
//! A file imports another when it names an item that is defined there, directly or through any
//! `use`. Code under `#[cfg(test)]` does not count.
#![allow(clippy::unwrap_used, reason = "this is a test")]

use std::collections::{BTreeMap, BTreeSet};
use std::path::{Path, PathBuf};

use proc_macro2::{Delimiter, TokenStream, TokenTree};

/// From the bottom up. Each module may import only from those before it.
const LAYERS: [&str; 16] = [
    "model", "config", "health", "plan", "system", "state", "probe", "jobs", "power", "alert",
    "execute", "generate", "report", "doctor", "tui", "cli",
];
const PURE: [&str; 4] = ["model", "config", "health", "plan"];
/// The starts of paths that reach outside the process.
const OUTSIDE: [&str; 12] = [
    "std::fs",
    "std::io",
    "std::env",
    "std::net",
    "std::process",
    "std::thread",
    "nix::",
    "rustix::",
    "Timestamp::now",
    "out!",
    "note!",
    "warning!",
];
const ONLY_IN_SYSTEM: [&str; 3] = ["std::process::Command", "zbus::", "unsafe"];

type Names = Vec<String>;

#[derive(Default)]
struct Module {
    file: PathBuf,
    /// What each name of a `use` stands for.
    uses: BTreeMap<String, Names>,
    /// Every path in it, but for those of `pub use`, which only pass a name on.
    paths: BTreeSet<Names>,
    children: Names,
}

impl Module {
    fn read(&mut self, tokens: TokenStream) {
        let tokens: Vec<_> = tokens.into_iter().collect();
        let mut rest = tokens.as_slice();
        let mut is_public = false;
        while let [first, after @ ..] = rest {
            let word = first.to_string();
            rest = match (first, after) {
                (TokenTree::Punct(_), [TokenTree::Group(attribute), after @ ..])
                    if word == "#" && attribute.stream().to_string() == "cfg (test)" =>
                {
                    let is_end = |token: &TokenTree| match token {
                        TokenTree::Group(group) => group.delimiter() == Delimiter::Brace,
                        other => other.to_string() == ";",
                    };
                    &after[after.iter().position(is_end).unwrap() + 1..]
                }
                (_, [TokenTree::Ident(child), after @ ..]) if word == "mod" => {
                    self.children.push(child.to_string());
                    after
                }
                (_, [TokenTree::Ident(_), ..]) if word == "use" => {
                    self.read_use(after, Vec::new(), is_public)
                }
                (TokenTree::Ident(_), _) => {
                    let (mut path, after) = leading_path(rest);
                    if after.first().is_some_and(|next| next.to_string() == "!") {
                        path.last_mut().unwrap().push('!');
                    }
                    self.paths.insert(path);
                    after
                }
                (TokenTree::Group(group), _) => {
                    self.read(group.stream());
                    after
                }
                _ => after,
            };
            is_public = word == "pub";
        }
    }

    /// Reads `a::b`, `a::b as c` or `a::{...}`, and returns what follows.
    fn read_use<'a>(
        &mut self,
        tokens: &'a [TokenTree],
        mut path: Names,
        is_public: bool,
    ) -> &'a [TokenTree] {
        let (names, rest) = leading_path(tokens);
        path.extend(names.into_iter().filter(|name| name != "self"));
        let (name, rest) = match rest {
            [_, _, TokenTree::Group(list), rest @ ..]
                if list.delimiter() == Delimiter::Brace
                    && tokens[tokens.len() - rest.len() - 2].to_string() == ":" =>
            {
                let items: Vec<_> = list.stream().into_iter().collect();
                for item in items
                    .split(|token| token.to_string() == ",")
                    .filter(|item| !item.is_empty())
                {
                    self.read_use(item, path.clone(), is_public);
                }
                return rest;
            }
            [keyword, alias, rest @ ..] if keyword.to_string() == "as" => (alias.to_string(), rest),
            rest => (path.last().unwrap().clone(), rest),
        };
        self.paths.extend((!is_public).then(|| path.clone()));
        // `use name;` passes on a macro of this very file.
        if path != [name.clone()] {
            self.uses.insert(name, path);
        }
        rest
    }
}

/// The names of `a::b::c`, and what follows.
fn leading_path(mut tokens: &[TokenTree]) -> (Names, &[TokenTree]) {
    let mut names = Vec::new();
    while let [TokenTree::Ident(name), rest @ ..] = tokens {
        names.push(name.to_string());
        tokens = match rest {
            [one, two, TokenTree::Ident(_), ..] if format!("{one}{two}") == "::" => &rest[2..],
            _ => return (names, rest),
        };
    }
    (names, tokens)
}

/// The modules of the library, by their paths.
struct Library(BTreeMap<Names, Module>);

impl Library {
    fn read() -> Self {
        let source = Path::new(env!("CARGO_MANIFEST_DIR")).join("src");
        let (mut modules, mut pending) = (
            BTreeMap::new(),
            vec![(Names::new(), PathBuf::from("lib.rs"))],
        );
        while let Some((path, file)) = pending.pop() {
            let mut module = Module {
                file,
                ..Module::default()
            };
            module.read(
                std::fs::read_to_string(source.join(&module.file))
                    .unwrap()
                    .parse()
                    .unwrap(),
            );
            for child in &module.children {
                let path = [path.as_slice(), std::slice::from_ref(child)].concat();
                let base: PathBuf = path.iter().collect();
                let file = if source.join(&base).join("mod.rs").exists() {
                    base.join("mod.rs")
                } else {
                    base.with_extension("rs")
                };
                pending.push((path, file));
            }
            modules.insert(path, module);
        }
        Self(modules)
    }

    /// The module that a path leads to, and whether it names an item in there. `None` outside the
    /// library.
    fn resolve(&self, from: &Names, path: &[String]) -> Option<(Names, bool)> {
        let mut at = from.clone();
        for (index, name) in path.iter().enumerate() {
            let (module, is_last) = (&self.0[&at], index + 1 == path.len());
            match name.as_str() {
                "crate" => at.clear(),
                "super" => _ = at.pop(),
                "self" => {}
                _ if module.children.contains(name)
                    && !(is_last && module.uses.contains_key(name)) =>
                {
                    at.push(name.clone())
                }
                _ => match module.uses.get(name) {
                    // As in `use anyhow::anyhow`.
                    Some(target) if target[0] == *name && !module.children.contains(name) => {
                        return None;
                    }
                    Some(target) => match self.resolve(&at, target)? {
                        (inner, false) => at = inner,
                        item => return Some(item),
                    },
                    None => return (index > 0).then_some((at, true)),
                },
            }
        }
        Some((at, false))
    }

    fn imports_of(&self, from: &Names) -> BTreeSet<Names> {
        let items = self.0[from]
            .paths
            .iter()
            .filter_map(|path| self.resolve(from, path));
        items
            .filter(|(to, is_item)| *is_item && to != from)
            .map(|(to, _)| to)
            .collect()
    }

    fn file(&self, module: &Names) -> String {
        self.0[module].file.display().to_string()
    }
}

#[test]
fn imports_point_down() {
    let library = Library::read();
    assert_eq!(
        BTreeSet::from_iter(library.0[&Names::new()].children.iter().map(String::as_str)),
        LAYERS.into()
    );
    let layer = |module: &Names| {
        LAYERS
            .iter()
            .position(|layer| module.first().is_some_and(|top| top == layer))
    };
    let imports = library.0.keys().flat_map(|from| {
        library
            .imports_of(from)
            .into_iter()
            .map(move |to| (from, to))
    });
    let (upward, downward): (Vec<_>, Vec<_>) =
        imports.partition(|(from, to)| layer(to) > layer(from));
    let upward: Vec<_> = upward
        .iter()
        .map(|(from, to)| format!("{} imports {}", library.file(from), library.file(to)))
        .collect();
    assert_eq!(upward, Names::new());
    assert!(
        downward.len() > 500,
        "only {} imports were found",
        downward.len()
    );
}

#[test]
fn no_files_import_each_other() {
    let library = Library::read();
    let mut left: BTreeMap<_, _> = library
        .0
        .keys()
        .map(|from| (from.clone(), library.imports_of(from)))
        .collect();
    // A file is on no circle if it imports none that are left, or none of them imports it.
    while let Some(free) = left.iter().find(|(file, imports)| {
        !imports.iter().any(|other| left.contains_key(other))
            || !left.values().any(|imports| imports.contains(*file))
    }) {
        left.remove(&free.0.clone());
    }
    assert_eq!(
        left.keys()
            .map(|module| library.file(module))
            .collect::<Names>(),
        Names::new()
    );
}

#[test]
fn only_the_modules_meant_for_it_touch_the_outside() {
    let mut trespasses = Names::new();
    for (path, module) in &Library::read().0 {
        let forbidden = match path.first().map(String::as_str) {
            Some("system") => Vec::new(),
            Some(top) if PURE.contains(&top) => [OUTSIDE.as_slice(), &ONLY_IN_SYSTEM].concat(),
            _ => ONLY_IN_SYSTEM.into(),
        };
        let named = module.paths.iter().map(|path| path.join("::"));
        let named = named.filter(|path| forbidden.iter().any(|start| path.starts_with(start)));
        trespasses.extend(named.map(|path| format!("{} uses {path}", module.file.display())));
    }
    assert_eq!(trespasses, Names::new());
}

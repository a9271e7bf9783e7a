//! `braid snapshot`, and `make-folders`.

use std::path::PathBuf;

use anyhow::{Result, anyhow};
use jiff::Timestamp;
use jiff::tz::TimeZone;

use super::dialog::{ChangeArgs, Terminal, print_outcome};
use super::setup::Setup;
use crate::execute::snapshots::{self, Wishes};
use crate::execute::{Outcome, folders};
use crate::model::snapshots::{Catalog, SnapshotName, parse_time};
use crate::model::text::count;
use crate::plan::snapshots::{self as plan, Deletion, SnapshotStep};
use crate::probe::snapshots::PoolTop;
use crate::report::history;
use crate::system::{host, output};

const MOST_NOTE_BYTES: usize = 500;

#[derive(Debug, clap::Subcommand)]
pub enum Action {
    /// Take a snapshot of each subvolume that has changed
    ///
    /// With --pin or --note, of every subvolume. Unless it is pinned, it stays as long as the
    /// hourly snapshots of its time.
    Create {
        /// Keep it until it is unpinned
        #[arg(long)]
        pin: bool,
        /// What `snapshot list` shows beside it
        #[arg(long, value_name = "TEXT", value_parser = note)]
        note: Option<String>,
        #[command(flatten)]
        change: ChangeArgs,
    },
    /// List the snapshots, oldest first
    List {
        /// Print JSON
        #[arg(long)]
        json: bool,
    },
    /// Keep the whole pool as it was at one snapshot, whatever snapshots.keep says
    Pin(One),
    /// Let a pinned snapshot be pruned and deleted again
    Unpin(One),
    /// Delete snapshots, and so free what only they hold
    ///
    /// Pinned ones stay. The space comes back within minutes.
    Delete(Delete),
    /// Delete the snapshots that snapshots.keep does not keep, as each scheduled run does
    Prune(ChangeArgs),
}

#[derive(Debug, clap::Args)]
pub struct One {
    /// As `braid snapshot list` shows it
    #[arg(value_name = "SNAPSHOT")]
    snapshot: SnapshotName,
    #[command(flatten)]
    change: ChangeArgs,
}

#[derive(Debug, clap::Args)]
#[command(group = clap::ArgGroup::new("which").required(true))]
pub struct Delete {
    /// As `braid snapshot list` shows them
    #[arg(value_name = "SNAPSHOT", group = "which")]
    snapshots: Vec<SnapshotName>,
    /// All from before this time, such as "7 days ago", but for each subvolume's newest
    #[arg(long, value_name = "TIME", group = "which", value_parser = time)]
    before: Option<[Timestamp; 2]>,
    /// All of them
    #[arg(long, group = "which")]
    all: bool,
    /// Only those of the subvolume that is or was at this path, or that `list` calls so
    #[arg(long, value_name = "PATH")]
    only: Option<PathBuf>,
    #[command(flatten)]
    change: ChangeArgs,
}

#[derive(Debug, clap::Args)]
pub struct RunArgs {
    /// Only take them, and leave the rest to the next run
    #[arg(long)]
    before_sleep: bool,
}

pub fn time(text: &str) -> Result<[Timestamp; 2], String> {
    parse_time(text, host::now(), &TimeZone::system())
}

fn note(text: &str) -> Result<String, String> {
    let fits = text.len() <= MOST_NOTE_BYTES;
    fits.then(|| text.into())
        .ok_or_else(|| format!("a note has at most {MOST_NOTE_BYTES} bytes"))
}

pub fn run(setup: Setup<'_>, action: &Action) -> Result<()> {
    let config = setup.as_root()?;
    let terminal = |args: &ChangeArgs| Terminal::without_keys(*args);
    type Planner<'a> = &'a dyn Fn(&PoolTop, &Catalog) -> Result<Vec<SnapshotStep>>;
    let change = |args, planner: Planner, [done, already]: [&str; 2]| {
        snapshots::change(&config, &terminal(args), planner)
            .map(|it| print_outcome(it, done, already))
    };
    let deleted = [
        "The snapshots are deleted. Their space comes back within minutes.",
        "There is no such snapshot that is not pinned, so none was deleted.",
    ];
    match action {
        Action::Create { pin, note, change } => {
            let wishes = Wishes {
                is_by_hand: true,
                pin: *pin,
                note: note.clone(),
            };
            let (outcome, name) = snapshots::create(&config, &terminal(change), &wishes)?;
            let done = name
                .map(|name| format!("Took the snapshot {name}."))
                .unwrap_or_default();
            print_outcome(
                outcome,
                &done,
                "Nothing has changed since the newest snapshot, so none was taken.",
            );
            Ok(())
        }
        Action::List { json } => {
            let catalog = PoolTop::open(&config.mount_point)?.catalog()?;
            let excluded = config.snapshots.excluded(&config.mount_point);
            if *json {
                return output::json(&history::list_json(
                    &catalog,
                    &config.mount_point,
                    &excluded,
                ));
            }
            out!("{}", history::list_text(&catalog, &excluded));
            Ok(())
        }
        Action::Pin(args) => change(
            &args.change,
            &|_, catalog| Ok(plan::pin(catalog, args.snapshot)?),
            [
                &format!(
                    "{} is pinned, and stays until it is unpinned.",
                    args.snapshot
                ),
                &format!("{} is pinned already.", args.snapshot),
            ],
        ),
        Action::Unpin(args) => change(
            &args.change,
            &|_, catalog| Ok(plan::unpin(catalog, args.snapshot)?),
            [
                &format!("{} is no longer pinned, and may be pruned.", args.snapshot),
                &format!("{} is not pinned.", args.snapshot),
            ],
        ),
        Action::Delete(args) => {
            let which = match args.before {
                Some([start, _]) => Deletion::Before(start),
                None if args.all => Deletion::All,
                None => Deletion::Named(args.snapshots.clone()),
            };
            let planner = |top: &PoolTop, catalog: &Catalog| {
                let only = args
                    .only
                    .as_ref()
                    .map(|path| match catalog.series_of(path) {
                        Some(listed) => Ok(listed.path.clone()),
                        None => top.relative(path),
                    })
                    .transpose()?;
                Ok(plan::delete(catalog, &which, only.as_deref())?)
            };
            change(&args.change, &planner, deleted)
        }
        Action::Prune(args) => change(
            args,
            &|_, catalog| Ok(plan::prune(catalog, config.snapshots.keep.counts())),
            deleted,
        ),
    }
}

pub fn scheduled_run(setup: Setup<'_>, args: &RunArgs) -> Result<()> {
    setup.require_root()?;
    snapshots::scheduled_run(&setup.watch_config()?.config, args.before_sleep)
}

pub fn make_folders(setup: Setup<'_>, args: ChangeArgs) -> Result<()> {
    let config = setup.as_root()?;
    PoolTop::open(&config.mount_point)?.require_writable()?;
    let problems = folders::make(&config, args.dry_run)?;
    problems.iter().for_each(folders::warn_of);
    if !problems.is_empty() {
        return Err(anyhow!(
            "{} with the folders",
            count(problems.len(), "problem")
        ));
    }
    let outcome = if args.dry_run {
        Outcome::Previewed
    } else {
        Outcome::Done
    };
    print_outcome(outcome, "The folders are as configured.", "");
    Ok(())
}

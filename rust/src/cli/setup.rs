//! What a command needs before it can start: root, the pool lock, and the configuration, in that
//! order.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::{Context, Result, anyhow};

use crate::config::{self, Config};
use crate::state::locks::{self, PoolLock};
use crate::state::valid_config;
use crate::system::{files, host};

pub const NEEDS_ROOT: &str = "this command needs root; run it again with sudo";

/// The command could not even be attempted: exit code 2.
#[derive(Debug, thiserror::Error)]
#[error("{0:#}")]
pub struct SetupError(pub anyhow::Error);

pub struct WatchConfig {
    pub config: Config,
    /// The bytes of the file, or why `config` is the last valid one instead.
    pub source: Result<Option<Vec<u8>>, SetupError>,
}

#[derive(Clone, Copy)]
pub struct Setup<'a> {
    pub config_file: Option<&'a Path>,
}

impl<'a> Setup<'a> {
    pub fn new(config_file: Option<&'a Path>) -> Self {
        Self { config_file }
    }

    pub fn config(self) -> Result<Config> {
        Ok(self.read_config()?.0)
    }

    /// Also gives the file's bytes, if there is a file.
    fn read_config(self) -> Result<(Config, Option<Vec<u8>>), SetupError> {
        let path = self.config_file.unwrap_or(Path::new(config::DEFAULT_PATH));
        let bytes = match files::read_limited(path, files::MAX_FILE_BYTES) {
            Err(error)
                if self.config_file.is_none()
                    && files::is_not_found(&error)
                    && !path.is_symlink() =>
            {
                return Ok((Config::default(), None));
            }
            read => read.map_err(SetupError)?,
        };
        let config = Config::parse(&bytes)
            .with_context(|| format!("the configuration {} is not valid", path.display()));
        Ok((config.map_err(SetupError)?, Some(bytes)))
    }

    /// For the units that watch the pool, tell a person or shut down, which go on with the last valid
    /// configuration when this one cannot be used.
    pub fn watch_config(self) -> Result<WatchConfig> {
        let (config, source) = match self.read_config() {
            Ok((config, bytes)) => (config, Ok(bytes)),
            Err(fault) => match valid_config::load().map(|bytes| Config::parse(&bytes)) {
                Some(Ok(config)) => (config, Err(fault)),
                _ => return Err(fault.into()),
            },
        };
        Ok(WatchConfig { config, source })
    }

    /// The configuration's whole path, unless it is the one that a command reads without being
    /// told.
    pub fn unusual_config_file(self) -> Result<Option<PathBuf>> {
        Ok(Some(absolute_config_path(self.config_file)?)
            .filter(|path| path != Path::new(config::DEFAULT_PATH)))
    }

    pub fn require_root(self) -> Result<()> {
        if host::is_root() {
            return Ok(());
        }
        Err(SetupError(anyhow!(NEEDS_ROOT)).into())
    }

    /// For a command that only reads.
    pub fn as_root(self) -> Result<Config> {
        self.require_root()?;
        self.config()
    }

    /// For a command that changes the pool or its state. A dry run takes no lock.
    pub fn locked(self, dry_run: bool) -> Result<(Option<PoolLock>, Config)> {
        self.require_root()?;
        let take = || {
            PoolLock::within(Duration::ZERO)
                .map_err(SetupError)?
                .ok_or_else(locks::busy)
        };
        let lock = (!dry_run).then(take).transpose()?;
        Ok((lock, self.config()?))
    }
}

pub(super) fn this_binary() -> Result<PathBuf> {
    std::env::current_exe().context("cannot tell where this program is")
}

pub(super) fn absolute_config_path(given: Option<&Path>) -> Result<PathBuf> {
    Ok(std::path::absolute(
        given.unwrap_or(Path::new(config::DEFAULT_PATH)),
    )?)
}

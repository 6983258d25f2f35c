//! The table that a command works on directly: a named one, or the embedded DynamoDB.

pub mod access;
mod connect;
mod credentials;
pub mod exported;
pub mod gain_or_loss;
pub mod history;
pub mod import;
pub mod sample;
pub mod values;

use std::{fmt, path::PathBuf, time::Duration};

use anyhow::{Context, Result, bail, ensure};
use clap::builder::NonEmptyStringValueParser;
use tokio::time::Instant;

use crate::{
    ctl::terminal::{print_note, progress_bar},
    plan::Snapshot,
    settings::variable,
    store::{
        Reader, Store, StoreError,
        admin::{Scanned, Wanted},
    },
};

/// A scan is not a snapshot, so a write during it can look like damage. Real damage shows in this
/// many scans in a row.
pub const SCANS_TO_CONFIRM: usize = 3;
/// How many parts of the table are scanned at once: enough to hide the wait for each page, and few
/// enough that the pages take little memory.
const SEGMENTS: u8 = 8;
/// How long a read may go on retrying.
const LONGEST_READ: Duration = Duration::from_secs(25);
const EMBEDDED_NAME: &str = "users";
const DEFAULT_DATA: &str = ".bulk-users";

/// The flags that say which table and which folder a command uses.
#[derive(clap::Args)]
pub struct Location {
    /// A DynamoDB table to use instead of the embedded one [env: TABLE_NAME]
    #[arg(
        long,
        global = true,
        value_name = "NAME",
        help_heading = "Shared options"
    )]
    #[arg(value_parser = NonEmptyStringValueParser::new())]
    table: Option<String>,
    /// The folder for the embedded table, the signing key, undo files and what absent remembers
    #[arg(
        long,
        global = true,
        value_name = "DIR",
        help_heading = "Shared options"
    )]
    #[arg(default_value = DEFAULT_DATA)]
    pub data: PathBuf,
}

impl Location {
    /// The name of the table, or `None` for the embedded one.
    pub fn table_name(&self) -> Option<String> {
        self.table.clone().or_else(|| variable("TABLE_NAME"))
    }

    /// `--data`, unless it is the default.
    pub fn other_data(&self) -> Option<String> {
        Some(self.data.display().to_string()).filter(|data| data != DEFAULT_DATA)
    }

    /// A store for the table, which need not exist yet.
    pub async fn connect(&self) -> Result<Store> {
        Ok(match self.table_name() {
            Some(name) => Store::new(connect::named().await?, &name)?.waiting_for_credentials(),
            None => Store::new(connect::embedded(&self.data).await?, EMBEDDED_NAME)?,
        })
    }

    /// The table as messages name it. Tables in different regions can have the same name.
    pub fn describe(&self, store: &Store) -> String {
        match (self.table_name(), store.region()) {
            (Some(name), Some(region)) => format!("the table {name} in {region}"),
            (Some(name), None) => format!("the table {name}"),
            (None, _) => format!("the embedded table in {}", self.data.display()),
        }
    }
}

/// An empty table that leaves nothing behind.
pub async fn in_memory_store() -> Result<Store> {
    let store = Store::new(connect::in_memory().await?, EMBEDDED_NAME)?;
    store.create_table().await?;
    Ok(store)
}

/// An open table that is known to exist.
pub struct Table {
    pub store: Store,
    pub embedded: bool,
    description: String,
    /// Tells the table from any other, even one of the same name.
    pub id: String,
    /// DynamoDB's estimate of the number of items, for the progress bar.
    items: u64,
}

impl Table {
    /// Opens the table, and says which one it is, since a forgotten `--table` would otherwise go
    /// unseen.
    pub async fn open_for_reading(location: &Location) -> Result<Self> {
        let table = Self::open(location, location.connect().await?).await?;
        if table.embedded {
            print_note(format_args!(
                "Reading {table}. For a table on AWS, add --table NAME."
            ));
        } else {
            print_note(format_args!("Reading {table}."));
        }
        Ok(table)
    }

    /// Opens the table. The embedded one is made on first use. A named one never is, since its name
    /// may be a typo.
    pub async fn open_for_writing(location: &Location) -> Result<Self> {
        let store = location.connect().await?;
        if location.table_name().is_none() {
            store.create_table().await?;
        }
        Self::open(location, store).await
    }

    /// Opens the table for a dry run. An empty one in memory stands in for an embedded table that
    /// does not exist yet.
    pub async fn open_for_trial(location: &Location) -> Result<Self> {
        if location.table_name().is_some() || connect::has_embedded(&location.data) {
            return Self::open_for_writing(location).await;
        }
        Self::open(location, in_memory_store().await?).await
    }

    async fn open(location: &Location, store: Store) -> Result<Self> {
        let embedded = location.table_name().is_none();
        let description = location.describe(&store);
        let Some(found) = store.describe().await? else {
            if embedded {
                bail!("{description} does not exist; run usersctl serve or import first");
            }
            bail!(
                "{description} does not exist. Check the region (AWS_REGION) and the profile \
                 (AWS_PROFILE), since your table may be in another region or account. Only if \
                 you have no table yet, make one with usersctl create-table"
            );
        };
        Ok(Self {
            store,
            embedded,
            description,
            id: found.id,
            items: found.items,
        })
    }

    /// The catalog, and the users with these keys.
    pub async fn read_users(&self, keys: Vec<String>) -> Result<Snapshot> {
        let reader = Reader::new(&self.store);
        let read = reader.read_users(keys.into_iter());
        let snapshot = reader.until(Instant::now() + LONGEST_READ, read).await;
        snapshot.with_context(|| format!("cannot read {self}"))
    }

    /// Fails if the table has no catalog, without which no update works.
    pub async fn expect_catalog(&self) -> Result<()> {
        let catalog = self.read_users(Vec::new()).await?.catalog;
        ensure!(catalog.is_some(), StoreError::NoCatalog);
        Ok(())
    }

    /// Visits the wanted items in no particular order, and shows a progress bar.
    pub async fn scan(
        &self,
        action: &'static str,
        wanted: &[Wanted],
        mut visit: impl FnMut(Scanned),
    ) -> Result<()> {
        let bar = progress_bar(action, self.items)?;
        // The embedded table serves one call at a time, and is slower in segments.
        let segments = if self.embedded { 1 } else { SEGMENTS };
        let mut scan = self.store.scan(wanted, segments);
        while let Some(page) = scan.next_page().await? {
            page.items.into_iter().for_each(&mut visit);
            bar.inc(page.items_read);
            // DynamoDB's count can be six hours old.
            bar.set_length(self.items.max(bar.position()));
        }
        Ok(())
    }

    /// The first wanted item that `pick` accepts. The scan stops there.
    pub async fn find<T>(
        &self,
        wanted: &[Wanted],
        pick: fn(Scanned) -> Option<T>,
    ) -> Result<Option<T>> {
        let mut scan = self.store.scan(wanted, 1);
        while let Some(page) = scan.next_page().await? {
            if let Some(found) = page.items.into_iter().find_map(pick) {
                return Ok(Some(found));
            }
        }
        Ok(None)
    }
}

impl fmt::Display for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.description)
    }
}

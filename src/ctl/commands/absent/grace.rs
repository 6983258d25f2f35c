//! `--grace-days N`: a missing user is locked by the first run that comes N or more calendar days
//! after the first run that missed them, unless a list has named them since.
//!
//! The day on which each wait began is remembered in a file under `--data`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt, fs,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use time::{Date, Duration, UtcDateTime};

use super::accounts::Account;
use crate::{
    ctl::{
        files::{Output, data_folder, path::explain_if_open},
        terminal::list_some,
    },
    rules::parse_time,
    text::{fingerprint, quote},
};

const FORMAT_VERSION: u32 = 1;
/// An account is often made weeks before HR lists its owner.
const DAYS_FOR_NEW_ACCOUNT: u16 = 30;

/// The waits of one table's missing users.
pub struct Grace {
    days: u16,
    today: Day,
    path: PathBuf,
    /// The day of the run before this one, or `None` if there was no memory of the table.
    previous_run: Option<Day>,
    memory: Memory,
}

/// What one run leaves for the next. This is a stored format, which knows users by their ids.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
struct Memory {
    format_version: u32,
    /// The day of the run that saved it.
    last_run: Day,
    /// Everyone whom a list has ever named.
    listed: BTreeSet<String>,
    waits: BTreeMap<String, Wait>,
}

/// One missing user's wait. A stored one may have other keys, such as `days`, so those are allowed.
#[derive(Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
struct Wait {
    /// The day of the first run that missed the user.
    since: Day,
    /// If the last run made a record to lock the user, the version that the user had then.
    locked_version: Option<u64>,
}

/// A calendar day in UTC, stored as `2026-12-18`.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
#[serde(try_from = "String", into = "String")]
struct Day(Date);

impl Grace {
    pub fn load(days: u16, data: &Path, table_id: &str) -> Result<Self> {
        let name = fingerprint([table_id], 16) + ".json";
        let path = data_folder::subfolder(data, "absent")?.join(name);
        let saved = read(&path).with_context(|| format!("cannot read {}", path.display()))?;
        let today = Day(UtcDateTime::now().date());
        let previous_run = saved.as_ref().map(|memory| memory.last_run);
        let memory = saved.unwrap_or(Memory {
            format_version: FORMAT_VERSION,
            last_run: today,
            listed: BTreeSet::new(),
            waits: BTreeMap::new(),
        });
        Ok(Self {
            days,
            today,
            path,
            previous_run,
            memory,
        })
    }

    /// The day of the run before, if it is later than today. One of the two clocks was then wrong,
    /// and nothing tells which.
    fn later_run(&self) -> Option<Day> {
        self.previous_run.filter(|day| *day > self.today)
    }

    pub fn clock_warning(&self) -> Option<String> {
        Some(format!(
            "today is {} in UTC, but the last run was on {}. So this run starts no wait, and \
             shortens none. Correct the clock before the next run, which goes on as usual.",
            self.today,
            self.later_run()?
        ))
    }

    /// Ends the wait of everyone who has been listed again, or locked, since it began.
    pub fn end_waits(&mut self, named: &[&Account], missing: &[&Account]) {
        let named_ids = named.iter().map(|account| account.id.clone());
        self.memory.listed.extend(named_ids);
        let versions: BTreeMap<&String, u64> = missing
            .iter()
            .map(|account| (&account.id, account.version))
            .collect();
        self.memory.waits.retain(|id, wait| {
            let Some(version) = versions.get(id) else {
                return false;
            };
            // Two writes since the record was made: it was sent, and someone has lifted the lock
            // before any run saw it.
            let was_locked_and_unlocked = wait
                .locked_version
                .is_some_and(|locked| version.saturating_sub(locked) >= 2);
            !was_locked_and_unlocked
        });
    }

    /// Starts a wait for each missing user who has none. Returns the users who are not to be locked
    /// yet: for each id, a line with the user's name and dates.
    pub fn start_waits(&mut self, missing: &[&Account]) -> BTreeMap<String, String> {
        let mut waiting = BTreeMap::new();
        let trusts_clock = self.later_run().is_none();
        for account in missing {
            if !trusts_clock && !self.memory.waits.contains_key(&account.id) {
                let line = format!("{}: the next run starts their wait", account.user_name);
                waiting.insert(account.id.clone(), line);
                continue;
            }
            let (days, state) = if self.memory.listed.contains(&account.id) {
                (self.days, "missing")
            } else {
                (self.days.max(DAYS_FOR_NEW_ACCOUNT), "never listed; missing")
            };
            let wait = self.memory.waits.entry(account.id.clone()).or_insert(Wait {
                since: self.today,
                locked_version: None,
            });
            if trusts_clock {
                // A run with the clock ahead must not keep a leaver unlocked until that day comes.
                wait.since = wait.since.min(self.today);
            }
            let due = wait.since.plus(days);
            let is_due = self.today >= due;
            wait.locked_version = is_due.then_some(account.version);
            if !is_due {
                let line = format!(
                    "{}: {state} since {}, to be locked on {due}",
                    account.user_name, wait.since
                );
                waiting.insert(account.id.clone(), line);
            }
        }
        waiting
    }

    pub fn save(&mut self) -> Result<()> {
        self.memory.last_run = self.today;
        let mut output = Output::file(&self.path)?;
        output.json(&self.memory)?;
        output.finish()
    }

    /// A first run cannot tell whether a memory was lost. If one was, leavers now pass for new
    /// starters.
    pub fn first_run_warning(&self, missing: &[&Account]) -> Option<String> {
        let names = list_some(missing.iter().map(|account| &account.user_name));
        let warning = format!(
            "--grace-days had no memory of this table, so these users count as never listed, and \
             wait at least {DAYS_FOR_NEW_ACCOUNT} days: {names}. If they have left, run once \
             without it. The memory is now in {}; keep that folder.",
            self.path.display()
        );
        (self.previous_run.is_none() && !missing.is_empty()).then_some(warning)
    }

    /// A job that gets the same old folder each night starts every wait anew, and only this date
    /// shows that.
    pub fn previous_run_note(&self) -> Option<String> {
        Some(format!(
            "The last run that --grace-days remembers was on {}. If the job has run since then, \
             {} is not being kept between runs, so a wait may never end.",
            self.previous_run?,
            self.path.display()
        ))
    }
}

/// Only a damaged memory is worth deleting, since every missing user then waits 30 days.
fn read(path: &Path) -> Result<Option<Memory>> {
    #[derive(Deserialize)]
    #[serde(rename_all = "camelCase")]
    struct Versioned {
        format_version: u32,
    }
    const DAMAGED: &str = "it is damaged; to start anew, delete it";
    let bytes = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        bytes => bytes.map_err(explain_if_open)?,
    };
    let Versioned { format_version } = serde_json::from_slice(&bytes).context(DAMAGED)?;
    ensure!(
        format_version == FORMAT_VERSION,
        "a newer usersctl wrote it"
    );
    serde_json::from_slice(&bytes).context(DAMAGED)
}

impl Day {
    fn plus(self, days: u16) -> Self {
        Self(self.0.saturating_add(Duration::days(days.into())))
    }
}

impl TryFrom<String> for Day {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        match parse_time(&format!("{text}T00:00:00Z")) {
            Some(midnight) => Ok(Self(midnight.date())),
            None => Err(format!("{} is not a date", quote(&text))),
        }
    }
}

impl From<Day> for String {
    fn from(day: Day) -> Self {
        day.to_string()
    }
}

impl fmt::Display for Day {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

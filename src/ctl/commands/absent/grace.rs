//! `--grace-days`: how long each missing user has been missing, remembered under `--data`.

use std::{
    collections::{BTreeMap, BTreeSet},
    fs,
    io::ErrorKind,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result, ensure};
use serde::{Deserialize, Serialize};
use time::{Duration, UtcDateTime};

use super::accounts::Account;
use crate::{
    ctl::{
        files::{Output, data_folder},
        terminal::list_some,
    },
    rules::parse_time,
    text::fingerprint,
};

const FORMAT_VERSION: u32 = 1;
/// An account is often made weeks before HR lists its owner.
const DAYS_FOR_NEW_ACCOUNT: u16 = 30;
/// A weekend counts as its days. A pause this long says nothing of who was missing during it.
const DAYS_OF_PAUSE: i64 = 7;

pub struct Grace {
    days: u16,
    path: PathBuf,
    pub is_new: bool,
    memory: Memory,
}

/// A stored format. Users go by their ids, and dates are in UTC.
#[derive(Default, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
struct Memory {
    format_version: u32,
    /// The last that counted.
    last_run: String,
    /// Everyone whom a list has ever named.
    listed: BTreeSet<String>,
    waits: BTreeMap<String, Wait>,
}

#[derive(Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
struct Wait {
    since: String,
    days: u16,
    /// The version of the user for which the last run made a lock.
    locked_version: Option<u64>,
}

impl Grace {
    pub fn load(days: u16, data: &Path, table_id: &str) -> Result<Self> {
        let name = fingerprint([table_id], 16) + ".json";
        let path = data_folder::subfolder(data, "absent")?.join(name);
        let cannot_read = format!("cannot read {}; to start anew, delete it", path.display());
        let memory = read(&path).context(cannot_read)?;
        Ok(Self {
            days,
            path,
            is_new: memory.is_none(),
            memory: memory.unwrap_or_default(),
        })
    }

    /// For everyone who is listed again, or locked.
    pub fn end_waits(&mut self, named: &[&Account], missing: &[&Account]) {
        let memory = &mut self.memory;
        memory.listed.extend(named.iter().map(|own| own.id.clone()));
        let versions: BTreeMap<_, _> = missing.iter().map(|own| (&own.id, own.version)).collect();
        let goes_on = |id: &String, wait: &mut Wait| match (versions.get(id), wait.locked_version) {
            // Two writes on, the lock was made, and someone has lifted it before any run saw it.
            (Some(version), Some(locked)) => version.saturating_sub(locked) < 2,
            (version, _) => version.is_some(),
        };
        memory.waits.retain(goes_on);
    }

    /// Returns those who are not to be locked yet: by id, their names and dates.
    pub fn count_today(&mut self, missing: &[&Account]) -> BTreeMap<String, String> {
        let (memory, today) = (&mut self.memory, UtcDateTime::now().date());
        let last_run = parse_time(&format!("{}T00:00:00Z", memory.last_run));
        let days_passed = match last_run.map_or(0, |last| (today - last.date()).whole_days()) {
            DAYS_OF_PAUSE.. => 1,
            days => u16::try_from(days).unwrap_or(0),
        };
        memory.last_run = today.to_string();
        for wait in memory.waits.values_mut() {
            wait.days = wait.days.saturating_add(days_passed);
        }

        let mut waiting = BTreeMap::new();
        for account in missing {
            let (days_allowed, state) = if memory.listed.contains(&account.id) {
                (self.days, "missing")
            } else {
                (self.days.max(DAYS_FOR_NEW_ACCOUNT), "never listed; missing")
            };
            let wait = memory.waits.entry(account.id.clone()).or_insert(Wait {
                since: today.to_string(),
                days: 0,
                locked_version: None,
            });
            let days_left = days_allowed.saturating_sub(wait.days);
            wait.locked_version = (days_left == 0).then_some(account.version);
            if days_left > 0 {
                let due = today.saturating_add(Duration::days(days_left.into()));
                let (name, since) = (&account.user_name, &wait.since);
                let line = format!("{name}: {state} since {since}, to be locked on {due}");
                waiting.insert(account.id.clone(), line);
            }
        }
        waiting
    }

    pub fn save(&mut self) -> Result<()> {
        self.memory.format_version = FORMAT_VERSION;
        let mut output = Output::file(&self.path)?;
        output.json(&self.memory)?;
        output.finish()
    }

    /// If the memory was lost, leavers now pass for new starters.
    pub fn warning(&self, missing: &[&Account]) -> Option<String> {
        let names = list_some(missing.iter().map(|account| &account.user_name));
        let warning = format!(
            "--grace-days had no memory of this table, so these users count as never listed, and \
             wait at least {DAYS_FOR_NEW_ACCOUNT} days: {names}. If they have left, run once \
             without it. The memory is now in {}; keep that folder.",
            self.path.display()
        );
        (self.is_new && !missing.is_empty()).then_some(warning)
    }
}

fn read(path: &Path) -> Result<Option<Memory>> {
    let memory: Memory = match fs::read(path) {
        Err(error) if error.kind() == ErrorKind::NotFound => return Ok(None),
        bytes => serde_json::from_slice(&bytes?)?,
    };
    let is_known = memory.format_version == FORMAT_VERSION;
    ensure!(is_known, "a newer usersctl wrote it");
    Ok(Some(memory))
}

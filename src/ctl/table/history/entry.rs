//! One change of one user's access.

use anyhow::{Context, Result};
use serde::Serialize;
use serde_json::value::RawValue;
use time::OffsetDateTime;

use crate::{
    ctl::table::{access::Access, values::Changes},
    rules::{HistoryEntry, parse_time, run_id::run_of_mark},
    text::fold,
};

/// A history entry that has been read from the table. It serializes as `--format jsonl` prints it.
#[derive(Serialize)]
#[serde(rename_all = "camelCase")]
pub struct Entry {
    pub at: String,
    pub by: String,
    pub request_id: String,
    pub user_id: String,
    pub user_name: String,
    pub version: u64,
    /// Kept as JSON: parsed, a large history would take several times the memory.
    access: Box<RawValue>,
    #[serde(skip)]
    pub time: OffsetDateTime,
    #[serde(skip)]
    other_access: Box<RawValue>,
    #[serde(skip)]
    pub created_mark: Option<String>,
    #[serde(skip)]
    mark: String,
}

impl Entry {
    pub fn decode(json: &str) -> Result<Self> {
        let stored: HistoryEntry = serde_json::from_str(json)?;
        serde_json::from_str::<Changes>(stored.access.get())?;
        Ok(Self {
            time: parse_time(&stored.at).context("its time is not RFC 3339")?,
            at: stored.at,
            by: stored.by,
            request_id: stored.request_id,
            user_id: stored.user_id,
            user_name: stored.user_name,
            version: stored.version,
            access: stored.access,
            other_access: stored.other_access,
            created_mark: stored.created_mark,
            mark: stored.mark,
        })
    }

    pub fn user_key(&self) -> String {
        fold(&self.user_name)
    }

    pub fn changes(&self) -> Changes {
        // It was parsed once already, when it was read.
        serde_json::from_str(self.access.get()).unwrap_or_default()
    }

    /// The access that the user had and kept.
    pub fn access_kept(&self) -> Access {
        serde_json::from_str(self.other_access.get()).unwrap_or_default()
    }

    /// All the access that the user had just before this change.
    pub fn access_before(&self) -> Access {
        let mut access = self.access_kept();
        access.extend(
            self.changes()
                .into_iter()
                .map(|(path, change)| (path, change.old)),
        );
        access
    }

    pub fn run_id(&self) -> Option<&str> {
        run_of_mark(&self.mark)
    }

    pub fn changes_access(&self) -> bool {
        self.access.get() != "{}"
    }

    pub fn is_creation(&self) -> bool {
        self.created_mark.as_ref() == Some(&self.mark)
    }
}

/// Sorts entries by time and then by user, and drops repeats. An entry that has been copied out may
/// still be parked on its user too, and so be found twice.
pub fn sort_without_repeats(entries: &mut Vec<Entry>) {
    entries.sort_by_cached_key(|entry| {
        (
            entry.time,
            entry.user_key(),
            entry.version,
            entry.mark.clone(),
        )
    });
    entries.dedup_by(|a, b| a.time == b.time && a.mark == b.mark && a.user_name == b.user_name);
}

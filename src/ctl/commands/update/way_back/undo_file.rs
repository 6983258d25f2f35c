//! The undo file of a run that is continued.

use std::{
    fs,
    path::{Path, PathBuf},
};

use serde::Deserialize;
use serde_json::{Map, Value, value::RawValue};

use super::super::preview::Change;
use crate::{
    ctl::files::output::{earlier_versions, is_replaceable},
    text::fold,
};

pub struct UndoFile {
    pub path: PathBuf,
    pub records: Vec<Box<RawValue>>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
pub struct UndoRecord {
    user_name: String,
    expect: Pin,
    #[serde(flatten)]
    old_values: Map<String, Value>,
}

#[derive(Deserialize)]
#[serde(rename_all = "camelCase")]
struct Pin {
    id: String,
    version: u64,
    run_id: String,
}

impl UndoFile {
    /// The run's file: at `path`, or where another run has put it to take that name.
    pub fn find(path: &Path, run_id: &str) -> Option<Self> {
        if !is_replaceable(path) {
            return None;
        }
        let moved = earlier_versions(path).take_while(|other| other.exists());
        let mut places = [path.to_owned()].into_iter().chain(moved);
        places.find_map(|path| Self::read(path, run_id))
    }

    fn read(path: PathBuf, run_id: &str) -> Option<Self> {
        let records: Vec<Box<RawValue>> = serde_json::from_slice(&fs::read(&path).ok()?).ok()?;
        let first = UndoRecord::of(records.first()?)?;
        (first.expect.run_id == run_id).then_some(Self { path, records })
    }
}

impl UndoRecord {
    pub fn of(record: &RawValue) -> Option<Self> {
        serde_json::from_str(record.get()).ok()
    }

    pub fn user_key(&self) -> String {
        fold(&self.user_name)
    }

    /// Whether nothing is lost without this record, now that the run must change its user again and
    /// has made `newer` for that.
    ///
    /// Its own write would have left nothing to change. So unless the user is past the version that
    /// it would have made, it never happened, and its pin keeps it from happening late.
    pub fn is_replaced_by(&self, newer: &Self, change: &Change) -> bool {
        let was_never_written = change.version <= self.expect.version;
        self.expect.id == change.id && (was_never_written || self.old_values == newer.old_values)
    }
}

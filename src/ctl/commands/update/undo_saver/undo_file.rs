//! The undo file of a run that was left unfinished.

use std::{
    fs::{self, File},
    io::{BufRead, BufReader},
    path::{Path, PathBuf},
};

use serde::Deserialize;
use serde_json::{Deserializer, Map, Value, value::RawValue};

use super::super::preview::Change;
use crate::{
    ctl::files::path::{earlier_versions, is_replaceable},
    text::fold,
};

/// One record of an undo file, as it is read back.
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

/// Finds a run's undo file. It is at `path`, unless another run has taken that name and moved it to
/// `path.1` or the like.
pub fn find(path: &Path, run_id: &str) -> Option<PathBuf> {
    if !is_replaceable(path) {
        return None;
    }
    let moved = earlier_versions(path).take_while(|other| other.exists());
    let mut places = [path.to_owned()].into_iter().chain(moved);
    places.find(|path| first_record(path).is_some_and(|first| first.expect.run_id == run_id))
}

fn first_record(path: &Path) -> Option<UndoRecord> {
    let mut file = BufReader::new(File::open(path).ok()?);
    file.skip_until(b'[').ok()?;
    UndoRecord::deserialize(&mut Deserializer::from_reader(file)).ok()
}

pub fn read(path: &Path) -> Option<Vec<Box<RawValue>>> {
    serde_json::from_slice(&fs::read(path).ok()?).ok()
}

impl UndoRecord {
    pub fn of(record: &RawValue) -> Option<Self> {
        serde_json::from_str(record.get()).ok()
    }

    pub fn user_key(&self) -> String {
        fold(&self.user_name)
    }

    /// Whether this record can be dropped for `newer`, which a continued run has made because it
    /// must still change the same user.
    ///
    /// It can if its write never happened, or if both have the same old values. Had the write
    /// happened, the user would have nothing left to change unless someone wrote again afterwards.
    /// So a user who is not past the version that the write would have made never got it. The
    /// write's precondition keeps it from arriving late.
    pub fn is_replaced_by(&self, newer: &Self, change: &Change) -> bool {
        let was_never_written = change.version <= self.expect.version;
        self.expect.id == change.id && (was_never_written || self.old_values == newer.old_values)
    }
}

//! What a file would do.

mod access_left;
mod guards;
mod previewer;

use std::collections::{BTreeMap, BTreeSet, HashSet};

pub use guards::Guards;
pub use previewer::make;

use crate::{
    ctl::{
        files::{Reason, RecordFile},
        table::{
            access::{Action, Step},
            values::{FieldValue, ValueChange},
        },
    },
    rules::Counts,
    text::fold,
};

/// What each record of a file would do. The maps are by the record's position in the file. A record
/// that is in neither `changes` nor `failures` changes nothing.
#[derive(Default)]
pub struct Preview {
    /// The records that would change their user.
    pub changes: BTreeMap<usize, Change>,
    pub failures: BTreeMap<usize, Vec<Reason>>,
    /// What a failing record would have taken away.
    pub access_left: BTreeMap<usize, Vec<Step>>,
    pub warnings: BTreeMap<usize, Vec<String>>,
    pub hints: BTreeSet<String>,
    /// The records that change, in the order to send them. Each group must share a request.
    pub order: Vec<Vec<usize>>,
}

/// What one record would do to its user.
pub struct Change {
    pub id: String,
    /// The version that was previewed.
    pub version: u64,
    pub fields: Vec<String>,
    /// The old and new value of each field, with its path. An older stack does not give them.
    pub values: Vec<(String, ValueChange)>,
    /// The change of access, or `None` if there is none. It is empty if the answer had no room to
    /// say how access changes.
    pub access: Option<Vec<Step>>,
}

impl Preview {
    /// Fails each record that has errors of its own, and drops whatever else was noted about it.
    pub fn take_errors(&mut self, file: &RecordFile) {
        for (position, record) in file.records.iter().enumerate() {
            if !record.errors.is_empty() {
                self.changes.remove(&position);
                self.warnings.remove(&position);
                self.failures.insert(position, record.errors.clone());
            }
        }
    }

    pub fn changed_fields(&self) -> Vec<String> {
        let fields = self.changes.values().flat_map(|change| &change.fields);
        let distinct: BTreeSet<&String> = fields.collect();
        distinct.into_iter().cloned().collect()
    }

    pub fn counts(&self) -> Counts {
        let changes = self.changes.values();
        Counts {
            access_changes: changes.filter(|change| change.access.is_some()).count(),
            changes: self.changes.len(),
            failures: self.failures.len(),
        }
    }

    /// How many users take an address that another user has now. That other is always in the file,
    /// or the row would fail.
    pub fn addresses_passed_on(&self) -> usize {
        let changes = self.changes.values();
        let moves: Vec<(String, String)> = changes.filter_map(Change::addresses).collect();
        let old_addresses: HashSet<&String> = moves.iter().map(|(old, _)| old).collect();
        let is_passed_on =
            |(old, new): &&(String, String)| old != new && old_addresses.contains(new);
        moves.iter().filter(is_passed_on).count()
    }

    pub fn moves_email(&self, position: usize) -> bool {
        self.changes
            .get(&position)
            .is_some_and(|change| change.fields.iter().any(|field| field == "email"))
    }
}

impl Change {
    pub fn gains(&self) -> Vec<Step> {
        let steps = self.access.iter().flatten();
        steps.filter(|step| step.gives_access()).cloned().collect()
    }

    /// Whether the user gains access, or the answer had no room to say.
    pub fn may_give_access(&self) -> bool {
        self.access
            .as_ref()
            .is_some_and(|steps| steps.is_empty() || steps.iter().any(Step::gives_access))
    }

    pub fn locks_or_removes_role(&self) -> bool {
        self.access.iter().flatten().any(|step| {
            step.action == Action::Locked
                || (step.action == Action::Revoked && !step.role.is_empty())
        })
    }

    /// The old email and the new one in lower case, if the email changes.
    fn addresses(&self) -> Option<(String, String)> {
        let (_, email) = self.values.iter().find(|(path, _)| path == "email")?;
        match (&email.old, &email.new) {
            (FieldValue::Text(Some(old)), FieldValue::Text(Some(new))) => {
                Some((fold(old), fold(new)))
            }
            _ => None,
        }
    }

    pub fn lacks_values(&self) -> bool {
        self.values.is_empty() || self.access.as_ref().is_some_and(Vec::is_empty)
    }
}

//! What a file would do.

mod access_left;
mod admin_role;
mod guards;
mod handovers;
mod previewer;
mod revocations;

use std::collections::{BTreeMap, BTreeSet};

use anyhow::Result;
pub use guards::Guards;
pub use handovers::Handovers;
use previewer::Previewer;

use super::dry_run::DryRuns;
use crate::{
    ctl::{
        files::{Reason, RecordFile},
        table::{
            gain_or_loss::{Action, GainOrLoss},
            values::{FieldValue, ValueChange},
        },
    },
    rules::Counts,
};

/// What each record of a file would do. The maps are by the record's position in the file. A record
/// that is in neither `changes` nor `failures` changes nothing.
#[derive(Default)]
pub struct Preview {
    /// The records that would change their user.
    pub changes: BTreeMap<usize, Change>,
    pub failures: BTreeMap<usize, Vec<Reason>>,
    /// What a failing record would have taken away.
    pub access_left: BTreeMap<usize, Vec<GainOrLoss>>,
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
    pub access: Option<Vec<GainOrLoss>>,
}

/// Previews the whole file.
pub async fn make(
    file: &mut RecordFile,
    guards: Guards,
    dry_runs: &DryRuns<'_>,
) -> Result<Preview> {
    let mut preview = judge(file, guards, dry_runs).await?;
    if revocations::free_from_failing_rows(file, &preview, guards, dry_runs).await? {
        preview = judge(file, guards, dry_runs).await?;
    }
    for group in &mut preview.order {
        group.retain(|position| preview.changes.contains_key(position));
    }
    preview.access_left = access_left::find(file, &preview, dry_runs).await?;
    Ok(preview)
}

/// What each record would do, once those that must fail for what they would do have their errors.
async fn judge(file: &mut RecordFile, guards: Guards, dry_runs: &DryRuns<'_>) -> Result<Preview> {
    loop {
        let mut preview = Previewer::run(file, dry_runs).await?;
        if admin_role::spare_others(file, &preview, dry_runs).await? {
            continue;
        }
        let mut refused = guards.refuse(file, &mut preview).into_iter();
        // Other rows may have counted on an address that now stays taken.
        if !refused.any(|position| preview.moves_email(position)) {
            preview.take_errors(file);
            return Ok(preview);
        }
    }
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

    pub fn moves_email(&self, position: usize) -> bool {
        self.changes
            .get(&position)
            .is_some_and(|change| change.fields.iter().any(|field| field == "email"))
    }
}

impl Change {
    pub fn gains(&self) -> Vec<GainOrLoss> {
        let steps = self.access.iter().flatten();
        steps.filter(|step| step.gives_access()).cloned().collect()
    }

    /// Whether the user gains access, or the answer had no room to say.
    pub fn may_give_access(&self) -> bool {
        self.access
            .as_ref()
            .is_some_and(|steps| steps.is_empty() || steps.iter().any(GainOrLoss::gives_access))
    }

    pub fn locks_or_removes_role(&self) -> bool {
        self.access.iter().flatten().any(|step| {
            step.action == Action::Locked
                || (step.action == Action::Revoked && !step.entitlement.role().is_empty())
        })
    }

    /// The old and the new text of a field, if it changes from one to another.
    fn texts(&self, field: &str) -> Option<(&str, &str)> {
        let (_, change) = self.values.iter().find(|(path, _)| path == field)?;
        match (&change.old, &change.new) {
            (FieldValue::Text(Some(old)), FieldValue::Text(Some(new))) => Some((old, new)),
            _ => None,
        }
    }

    pub fn lacks_values(&self) -> bool {
        self.values.is_empty() || self.access.as_ref().is_some_and(Vec::is_empty)
    }
}

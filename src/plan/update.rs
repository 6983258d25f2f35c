//! What each record of an update would do to its user.

use std::sync::Arc;

use super::{Group, Outcome, Plan, Snapshot, Write, emails};
use crate::{
    rules::{CappedList, Catalog, CatalogValue, HistoryEntry, Record, RecordError, Stamp, Uncatalogued, User, Warning},
    text::first_invisible,
};

/// A record laid over its user, before the emails are weighed against each other.
pub(super) struct Draft<'a> {
    pub record: &'a Record,
    pub before: &'a User,
    pub after: User,
    pub errors: Vec<RecordError>,
    warnings: Vec<Warning>,
}

impl Draft<'_> {
    pub fn into_write(mut self, releases: Option<String>, stamp: &Stamp) -> Arc<Write> {
        self.after.stamp(stamp);
        Arc::new(Write {
            index: self.record.index,
            entry: HistoryEntry::of(Some(self.before), &self.after, stamp),
            before: Some(self.before.clone()),
            after: self.after,
            releases,
            warnings: self.warnings,
        })
    }
}

pub fn plan_updates(records: &[&Record], snapshot: &Snapshot, stamp: &Stamp) -> Option<Plan> {
    let catalog = snapshot.catalog.as_ref()?;
    let (mut plan, mut moving) = (Plan::default(), Vec::new());
    for &record in records {
        match draft(record, snapshot, catalog) {
            Ok(draft) if moves(record, Some(draft.before)) => moving.push(draft),
            Err(errors) => plan.settled.push((record.index, Outcome::Failed(errors))),
            Ok(draft) if !draft.errors.is_empty() => plan.settled.push((record.index, Outcome::Failed(draft.errors))),
            Ok(Draft { before, after, warnings, .. }) if after == *before => {
                plan.settled.push((record.index, Outcome::Unchanged { id: after.id, version: after.version, warnings }))
            }
            Ok(draft) => plan.groups.push(Group::InPlace(draft.into_write(None, stamp))),
        }
    }
    emails::resolve(moving, records, snapshot, stamp, &mut plan);
    Some(plan)
}

/// With no user to lay the record over, there are only its errors.
fn draft<'a>(record: &'a Record, snapshot: &'a Snapshot, catalog: &Catalog) -> Result<Draft<'a>, Vec<RecordError>> {
    let stored = record.key().map(|key| snapshot.users.get(key));
    let before = stored.flatten().and_then(|user| user.as_ref().ok());
    let mut after = before.cloned().unwrap_or_default();
    let (refused, kept) = judge(record.fields.apply(&mut after, catalog));
    let mut errors = [record.errors(), &refused].concat();
    match stored {
        Some(None) => errors.push(RecordError::UserNotFound { invisible: record.key().and_then(first_invisible) }),
        Some(Some(Err(_))) => errors.push(RecordError::UserUnreadable),
        Some(Some(Ok(_))) | None => {}
    }
    errors.extend(record.email_contested().filter(|_| moves(record, before)));
    let Some(before) = before else { return Err(errors) };
    errors.extend(record.fields.expect.errors(before, after != *before));
    let warnings = record.read_only.warnings(before).chain(record.warnings().iter().cloned()).chain(kept).collect();
    Ok(Draft { record, before, after, errors, warnings })
}

fn moves(record: &Record, user: Option<&User>) -> bool {
    record.address().is_some_and(|wanted| user.is_none_or(|user| user.address() != wanted))
}

/// What has left the catalog may be kept, so that it never stops a leaver from being locked, but not given.
fn judge(uncatalogued: Vec<Uncatalogued>) -> (Vec<RecordError>, Vec<Warning>) {
    let (mut errors, mut role_errors, mut warnings) = (Vec::new(), CappedList::new(), CappedList::new());
    for Uncatalogued { value, allowed, already_held } in uncatalogued {
        match value {
            _ if already_held => warnings.push(|| Warning::LeftCatalog(value)),
            CatalogValue::Role(_) => role_errors.push(|| RecordError::NotInCatalog { value, allowed }),
            CatalogValue::Code { .. } => errors.push(RecordError::NotInCatalog { value, allowed }),
        }
    }
    errors.extend(role_errors.finish(RecordError::MoreUnknownRoles));
    (errors, warnings.finish(Warning::MoreLeftCatalog))
}

//! One record laid over its user, before the emails are weighed against each other.

use std::sync::Arc;

use super::{Snapshot, Write};
use crate::{
    rules::{
        CappedList, Catalog, CatalogValue, HistoryEntry, Record, RecordError, Stamp, Strictness,
        Uncatalogued, User, Warning,
    },
    text::first_invisible,
};

/// What a record would make of its user, with the errors and warnings that are known so far.
pub(super) struct Draft<'a> {
    pub record: &'a Record,
    pub before: &'a User,
    pub after: User,
    pub errors: Vec<RecordError>,
    pub warnings: Vec<Warning>,
}

impl<'a> Draft<'a> {
    /// Lays the record over its stored user. If there is no such user, it returns the record's
    /// errors.
    pub fn new(
        record: &'a Record,
        snapshot: &'a Snapshot,
        catalog: &Catalog,
        stamp: &Stamp,
        strictness: Strictness,
    ) -> Result<Self, Vec<RecordError>> {
        let stored = find_user(record, snapshot);
        let before = stored.as_ref().ok().copied();
        let mut after = before.cloned().unwrap_or_default();
        let (refused, kept) = refuse_or_keep(record.fields.apply(&mut after, catalog));

        let mut errors = record.errors().to_vec();
        errors.extend(refused);
        errors.extend(stored.err().flatten());
        if moves_email(record, before) {
            errors.extend(record.email_contested());
        }

        let mut warnings = Vec::new();
        if let Some(before) = before {
            errors.extend(record.fields.expect.errors(before, &after));
            warnings.extend(record.read_only.warnings(before));
        }
        warnings.extend_from_slice(&record.warnings);
        warnings.extend(record.fields.expect.warning(stamp.at));
        warnings.extend(kept);
        if strictness == Strictness::Strict {
            errors.extend(warnings.iter().filter_map(Warning::as_strict_error));
        }
        let Some(before) = before else {
            return Err(errors);
        };
        Ok(Self {
            record,
            before,
            after,
            errors,
            warnings,
        })
    }

    pub fn moves_email(&self) -> bool {
        moves_email(self.record, Some(self.before))
    }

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

/// A record with no valid `userName` has an error for that already, and gets no second one.
fn find_user<'a>(record: &Record, snapshot: &'a Snapshot) -> Result<&'a User, Option<RecordError>> {
    let Some(key) = record.key() else {
        return Err(None);
    };
    match snapshot.users.get(key) {
        Some(Ok(user)) => Ok(user),
        Some(Err(_)) => Err(Some(RecordError::UserUnreadable)),
        None => Err(Some(RecordError::UserNotFound {
            invisible: first_invisible(key),
        })),
    }
}

fn moves_email(record: &Record, user: Option<&User>) -> bool {
    record
        .address()
        .is_some_and(|wanted| user.is_none_or(|user| user.address() != wanted))
}

/// Sorts the values that the catalog lacks into errors and warnings. Nobody may be given such a
/// value. But a user may keep one, so that an old role never stops a leaver from being locked.
fn refuse_or_keep(uncatalogued: Vec<Uncatalogued>) -> (Vec<RecordError>, Vec<Warning>) {
    let mut errors = Vec::new();
    let mut role_errors = CappedList::new();
    let mut warnings = CappedList::new();
    for Uncatalogued {
        value,
        allowed,
        is_stored,
    } in uncatalogued
    {
        if is_stored {
            warnings.push(|| Warning::LeftCatalog(value));
        } else if matches!(value, CatalogValue::Code { .. }) {
            errors.push(RecordError::NotInCatalog { value, allowed });
        } else {
            role_errors.push(|| RecordError::NotInCatalog { value, allowed });
        }
    }
    errors.extend(role_errors.finish(RecordError::MoreUnknownRoles));
    (errors, warnings.finish(Warning::MoreLeftCatalog))
}

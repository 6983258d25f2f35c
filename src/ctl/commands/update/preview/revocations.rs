//! A user's rows count as one record, so one that fails would leave them with everything. Here the
//! rows of such a user are previewed one by one, and the revocations in the good ones go on.

use std::collections::{BTreeMap, HashSet};

use anyhow::Result;
use serde_json::Value;

use super::{super::dry_run::DryRuns, Change, Guards, Preview, judge};
use crate::ctl::{
    files::{FileRecord, Reason, RecordFile, sheet::merge},
    terminal::numbered,
};

/// Each row of one user needs a request of its own. Nobody has this many pieces of access.
const MOST_ROWS: usize = 1000;
const HELD_BACK: &str =
    "Another row of this user fails, so only what their rows take away is sent.";

/// The rows of a user for whom something fails.
#[derive(Default)]
struct FailingUser {
    /// Each has errors once it has been found to fail alone.
    rows: Vec<FileRecord>,
    /// The numbers of the good rows that do more than revoke.
    doing_more: HashSet<usize>,
    records: usize,
}

/// Replaces the records of each such user by one for the revocations, and one for each row that
/// fails. Returns whether there was any, so that the preview is out of date.
pub async fn free_from_failing_rows(
    file: &mut RecordFile,
    preview: &Preview,
    guards: Guards,
    dry_runs: &DryRuns<'_>,
) -> Result<bool> {
    let Some(sheet) = file.form.sheet() else {
        return Ok(false);
    };
    let only_revokes = sheet.reader.columns.removes_access();
    let mut users: BTreeMap<String, FailingUser> = BTreeMap::new();
    let positions = preview.failures.keys();
    for record in positions.filter_map(|position| file.records.get(*position)) {
        if let Some(key) = &record.key {
            let user = users.entry(key.clone()).or_default();
            user.records += 1;
            user.rows
                .extend(sheet.rows_of(record).map(|row| sheet.reader.record(row)));
        }
    }
    users.retain(|_, user| {
        (2..=MOST_ROWS).contains(&user.rows.len()) && user.rows.iter().any(|row| row.revokes)
    });

    let mut records = file.set_records(Vec::new());
    preview_rows_alone(file, &mut users, guards, dry_runs).await?;
    users.retain(|_, user| user.is_worth_splitting());
    let rows = users
        .values()
        .filter(|_| !only_revokes)
        .flat_map(|user| user.rows.iter().filter(|row| user.is_halved(row)));
    let mut halved = Vec::from_iter(rows.map(|row| row.number));
    halved.sort_unstable();
    if !halved.is_empty() {
        let rows = numbered("row", &halved);
        let note = format!("Counted {rows} twice: the revocations go on, and the rest fails.");
        file.remarks.notes.push(note);
    }
    let is_replaced = |record: &mut FileRecord| {
        record
            .key
            .as_ref()
            .is_some_and(|key| users.contains_key(key))
    };
    let replaced: Vec<FileRecord> = records.extract_if(.., is_replaced).collect();
    // A row that fails still keeps others from having the address that it asks for.
    let rivals: BTreeMap<_, _> = replaced
        .iter()
        .map(|old| ((&old.key, &old.address), &old.rivals))
        .collect();
    for mut record in users
        .into_values()
        .flat_map(|user| user.split(only_revokes))
    {
        record.rivals = rivals
            .get(&(&record.key, &record.address))
            .and_then(|rivals| (*rivals).clone());
        records.push(record);
    }
    records.sort_by_key(|record| record.number);
    file.set_records(records);
    Ok(!replaced.is_empty())
}

/// Previews every user's first row, then every second row, and so on. `file` lends its form.
async fn preview_rows_alone(
    file: &mut RecordFile,
    users: &mut BTreeMap<String, FailingUser>,
    guards: Guards,
    dry_runs: &DryRuns<'_>,
) -> Result<()> {
    let mut turns: Vec<Vec<FileRecord>> = Vec::new();
    for user in users.values_mut() {
        turns.resize_with(turns.len().max(user.rows.len()), Vec::new);
        for (turn, row) in turns.iter_mut().zip(user.rows.drain(..)) {
            turn.push(row);
        }
    }
    for mut turn in turns {
        turn.sort_by_key(|row| row.number);
        file.set_records(turn);
        file.mark_duplicates();
        let mut preview = judge(file, guards, dry_runs).await?;
        for (position, mut row) in file.set_records(Vec::new()).into_iter().enumerate() {
            let Some(user) = row.key.as_ref().and_then(|key| users.get_mut(key)) else {
                continue;
            };
            row.errors = preview.failures.remove(&position).unwrap_or_default();
            let change = preview.changes.get(&position);
            if change.is_some_and(|change| does_more_than_remove_roles(&row, change)) {
                user.doing_more.insert(row.number);
            }
            user.rows.push(row);
        }
    }
    Ok(())
}

fn does_more_than_remove_roles(row: &FileRecord, change: &Change) -> bool {
    change.fields != ["roles"] || change.may_give_access() || row.members().peek("roles").is_some()
}

impl FailingUser {
    /// Rows that only disagree all stay failed, and so does one record with no good revocation.
    fn is_worth_splitting(&self) -> bool {
        let is_good = |row: &FileRecord| row.errors.is_empty();
        let has_good_revocation = self.rows.iter().any(|row| row.revokes && is_good(row));
        !self.rows.iter().all(is_good) && (has_good_revocation || self.records > 1)
    }

    fn is_halved(&self, row: &FileRecord) -> bool {
        row.revokes && self.doing_more.contains(&row.number)
    }

    fn split(self, only_revokes: bool) -> Vec<FileRecord> {
        let mut records = Vec::new();
        let mut revocations = Vec::new();
        for mut row in self.rows {
            if !row.errors.is_empty() {
                records.push(row);
            } else if only_revokes {
                revocations.push(row);
            } else if self.doing_more.contains(&row.number) {
                revocations.extend(row.revokes.then(|| only_removal_of_roles(&row)));
                row.errors.push(Reason::from(HELD_BACK.to_owned()));
                records.push(row);
            } else {
                revocations.push(only_removal_of_roles(&row));
            }
        }
        records.extend(merge(revocations));
        records
    }
}

fn only_removal_of_roles(row: &FileRecord) -> FileRecord {
    let mut members = row.to_map();
    members.retain(|name, _| ["userName", "expect", "removeRoles"].contains(&name.as_str()));
    FileRecord {
        has_role_lists: row.revokes,
        doubts: row.doubts.clone(),
        ..FileRecord::of_written(row.number, &Value::Object(members).to_string())
    }
}

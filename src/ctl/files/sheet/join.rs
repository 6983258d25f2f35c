//! HR has a row for each job, and a list of grants one for each role. A user's rows count as one if
//! they say the same, apart from the roles to add and the access to remove.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::{
    Sheet,
    fields::{JOINED, USER_NAME},
};
use crate::{ctl::files::FileRecord, rules::TextField, text::fold};

type Members = Map<String, Value>;

/// Joins the rows of each user into one record, which stands where their first row did. Rows that
/// disagree stay as they are.
pub fn join_each_users_rows(sheet: &Sheet, records: Vec<FileRecord>) -> Vec<FileRecord> {
    let mut groups: Vec<Vec<FileRecord>> = Vec::new();
    let mut positions = HashMap::new();
    for record in records {
        let position = match &record.key {
            Some(key) => *positions.entry(key.clone()).or_insert(groups.len()),
            None => groups.len(),
        };
        match groups.get_mut(position) {
            Some(group) => group.push(record),
            None => groups.push(vec![record]),
        }
    }
    let removes_access = sheet.reader.columns.removes_access();
    let join = |rows: Vec<FileRecord>| {
        if rows.len() > 1 && agree(&rows, removes_access) {
            Vec::from_iter(merge(rows))
        } else {
            rows
        }
    };
    let mut joined: Vec<FileRecord> = groups.into_iter().flat_map(join).collect();
    joined.sort_by_key(|record| record.number);
    joined
}

fn agree(rows: &[FileRecord], removes_access: bool) -> bool {
    let mut meanings = rows.iter().map(|row| {
        let mut members = row.to_map();
        members.retain(|name, _| !removes_access || name == "expect");
        meaning(&members)
    });
    let first = meanings.next();
    // A cell in error is missing from its record, and would pass for a blank.
    rows.iter().all(|row| row.errors.is_empty()) && meanings.all(|other| Some(other) == first)
}

/// One record with all that these rows of one user say. Where two differ, the first counts.
pub fn merge(rows: Vec<FileRecord>) -> Option<FileRecord> {
    let mut all = Members::new();
    for row in &rows {
        add_members(&mut all, row.to_map());
    }
    let mut record = FileRecord::of_written(rows.first()?.number, &Value::Object(all).to_string());
    record
        .joined_rows
        .extend(rows.iter().skip(1).map(|row| row.number));
    for mut row in rows {
        record.has_blanks |= row.has_blanks;
        record.has_role_lists |= row.has_role_lists;
        record
            .admin_roles_to_clear
            .append(&mut row.admin_roles_to_clear);
        record.warnings.append(&mut row.warnings);
        row.doubts.retain(|doubt| {
            !record
                .doubts
                .iter()
                .any(|kept| kept.message == doubt.message)
        });
        record.doubts.append(&mut row.doubts);
    }
    Some(record)
}

fn add_members(all: &mut Members, more: Members) {
    for (name, value) in more {
        match (all.get_mut(&name), value) {
            (None, value) => drop(all.insert(name, value)),
            (Some(Value::Object(inner)), Value::Object(more)) => add_members(inner, more),
            (Some(Value::Array(roles)), Value::Array(more)) if JOINED.contains(&name.as_str()) => {
                for role in more {
                    if !roles.contains(&role) {
                        roles.push(role);
                    }
                }
            }
            _ => {}
        }
    }
}

/// What must be the same in each of the rows.
fn meaning(members: &Members) -> Members {
    let mut meaning = Members::new();
    for (name, value) in members {
        let value = match value {
            _ if name == USER_NAME || JOINED.contains(&name.as_str()) => continue,
            // The catalog's values match in any case.
            Value::String(code) if TextField::at(name).is_some_and(TextField::is_code) => {
                fold(code).into()
            }
            Value::Array(roles) => {
                let mut roles: Vec<String> =
                    roles.iter().map(|role| fold(&role.to_string())).collect();
                roles.sort();
                roles.into()
            }
            other => other.clone(),
        };
        meaning.insert(name.clone(), value);
    }
    meaning
}

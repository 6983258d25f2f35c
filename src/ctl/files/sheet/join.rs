//! HR has a row for each job, and a list of grants one for each role. A user's rows count as one if
//! they say the same, apart from the roles to add and to remove.

use std::collections::HashMap;

use serde_json::{Map, Value};

use super::{
    error::OTHER_ACCESS,
    fields::{JOINED, USER_NAME},
};
use crate::{ctl::files::FileRecord, text::fold};

/// The catalog's values, which match in any case.
const CODES: [&str; 3] = ["departmentId", "locationId", "programAdminRoleId"];

type Members = Map<String, Value>;

/// Joins the rows of each user into one record, which stands where their first row did. Rows that
/// disagree stay as they are.
pub fn join_each_users_rows(records: Vec<FileRecord>) -> Vec<FileRecord> {
    let mut groups: Vec<Vec<FileRecord>> = Vec::new();
    let mut positions = HashMap::new();
    for mut record in records {
        // A review has a row for each thing that a user holds. One that is no role fails alone,
        // and is not a second record that would fail the user's other rows.
        if matches!(record.errors.as_slice(), [only] if only.kind == Some(OTHER_ACCESS)) {
            record.key = None;
        }
        let position = match &record.key {
            Some(key) => *positions.entry(key.clone()).or_insert(groups.len()),
            None => groups.len(),
        };
        match groups.get_mut(position) {
            Some(group) => group.push(record),
            None => groups.push(vec![record]),
        }
    }
    let mut joined: Vec<FileRecord> = groups.into_iter().flat_map(join).collect();
    joined.sort_by_key(|record| record.number);
    joined
}

fn join(mut rows: Vec<FileRecord>) -> Vec<FileRecord> {
    // A cell in error is missing from its record, and would pass for a blank.
    if rows.len() == 1 || rows.iter().any(|row| !row.errors.is_empty()) {
        return rows;
    }
    let parse = |row: &FileRecord| serde_json::from_str(&row.json).unwrap_or_default();
    let mut members: Vec<Members> = rows.iter().map(parse).collect();
    let mut all = members.remove(0);
    let said = meaning(&all);
    if members.iter().any(|other| meaning(other) != said) {
        return rows;
    }

    for name in JOINED {
        let lists = members
            .iter()
            .filter_map(|other| other.get(name)?.as_array());
        for role in lists.flatten() {
            let list = all.entry(name).or_insert(Value::Array(Vec::new()));
            if let Value::Array(roles) = list
                && !roles.contains(role)
            {
                roles.push(role.clone());
            }
        }
    }
    let first = rows.remove(0);
    let mut record = FileRecord {
        doubts: first.doubts,
        has_blanks: first.has_blanks,
        has_role_lists: first.has_role_lists,
        ..FileRecord::of_written(first.number, &Value::Object(all).to_string())
    };
    for mut row in rows {
        record.joined_rows.push(row.number);
        record.has_role_lists |= row.has_role_lists;
        row.doubts.retain(|doubt| {
            !record
                .doubts
                .iter()
                .any(|kept| kept.message == doubt.message)
        });
        record.doubts.append(&mut row.doubts);
    }
    vec![record]
}

/// What must be the same in each of the rows.
fn meaning(members: &Members) -> Members {
    let mut meaning = Members::new();
    for (name, value) in members {
        let value = match value {
            _ if name == USER_NAME || JOINED.contains(&name.as_str()) => continue,
            Value::String(code) if CODES.contains(&name.as_str()) => fold(code).into(),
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

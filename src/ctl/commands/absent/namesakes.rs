//! `expect.id` in a list. A row with another id is another person's, and says nothing about the user
//! whose name it has.

use std::collections::HashSet;

use super::{accounts::Accounts, row_doubt::row_doubt};
use crate::{
    ctl::files::{
        FileRecord, RecordFile,
        record::{doubts::is_placeholder, json::value_at},
        sheet::{EXPECTED_ID, Row, Sheet},
    },
    decode::object::read_text,
    text::{equal_ignoring_case, fold, quote},
};

/// Whose a row is, by its id.
#[derive(PartialEq)]
pub enum Owner {
    /// It has the user's id.
    User,
    /// It has no id, so its name decides. A placeholder is none, unless another row is the user's.
    Unstated,
    Namesake,
    /// The text says why.
    InDoubt(String),
}

/// Every id that a row of any list has, in lower case.
pub struct ListedIds(HashSet<String>);

impl ListedIds {
    pub fn of<'a>(files: impl Iterator<Item = &'a RecordFile>) -> Self {
        let mut ids = HashSet::new();
        for file in files {
            let id_of = |record| listed_id(file.row_of(record), record).ok()?;
            ids.extend(file.records.iter().filter_map(id_of).map(|id| fold(&id)));
        }
        Self(ids)
    }
}

/// The owner of each of these records, which all name users.
pub fn owners(
    file: &RecordFile,
    records: &[&FileRecord],
    accounts: &Accounts,
    ids: &ListedIds,
) -> Vec<Owner> {
    let owner_of = |record: &&FileRecord| match accounts.of_record(record) {
        Some(account) => owner(file.row_of(record), record, &account.id, ids),
        None => Owner::Unstated,
    };
    let mut owners: Vec<Owner> = records.iter().map(owner_of).collect();
    if !owners.contains(&Owner::User) {
        for owner in owners.iter_mut().filter(|owner| **owner == Owner::Namesake) {
            *owner = Owner::InDoubt(
                "No row of this list has its user's id. Check that these are the ids that the \
                 users were imported with."
                    .to_owned(),
            );
        }
    }
    owners
}

fn owner(
    row: Option<(&Sheet, &Row)>,
    record: &FileRecord,
    stored_id: &str,
    ids: &ListedIds,
) -> Owner {
    let id = match listed_id(row, record) {
        Ok(Some(id)) if !id.is_empty() => id,
        Ok(_) => return Owner::Unstated,
        Err(error) => return Owner::InDoubt(error),
    };
    if equal_ignoring_case(&id, stored_id) {
        Owner::User
    } else if (id == "NA" || is_placeholder("", &id)) && !ids.0.contains(&fold(stored_id)) {
        Owner::Unstated
    } else if id.trim_start_matches('0') == stored_id.trim_start_matches('0') {
        Owner::InDoubt(format!(
            "The id {} differs from the user's only in leading zeros. Export it as text.",
            quote(&id)
        ))
    } else {
        let doubt = row.and_then(|(sheet, row)| row_doubt(sheet, record, row));
        doubt.map_or(Owner::Namesake, Owner::InDoubt)
    }
}

fn listed_id(row: Option<(&Sheet, &Row)>, record: &FileRecord) -> Result<Option<String>, String> {
    let Some((sheet, row)) = row else {
        let id = value_at(&record.members(), EXPECTED_ID.path);
        return Ok(id.and_then(|id| read_text(id).ok()));
    };
    let Some(position) = sheet.reader.columns.expected_id else {
        return Ok(None);
    };
    let value = sheet.reader.value(row, position, EXPECTED_ID);
    let value = value.map_err(|error| error.to_string())?;
    Ok(value.and_then(|id| Some(id.as_str()?.to_owned())))
}

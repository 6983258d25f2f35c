//! The warnings about a list as a whole.

use std::collections::{BTreeSet, HashSet};

use super::super::{accounts::Accounts, note::word_flags};
use crate::ctl::{
    files::{RecordFile, sheet::simplify},
    terminal::{list_quoted, quote_for_shell},
};

/// The warning for a list with none of the columns, if it has another that may be one renamed.
pub fn unread_columns(file: &RecordFile) -> Option<String> {
    let mut unread = BTreeSet::new();
    match file.form.sheet() {
        Some(sheet) => {
            let is_ignored = |name: &&str| sheet.reader.options.ignores(&simplify(name));
            unread.extend(
                sheet
                    .unread_headers()
                    .filter(|name| !is_ignored(name))
                    .map(String::from),
            );
        }
        None => {
            for record in &file.records {
                unread.extend(record.members().leftover_names().map(String::from));
            }
            unread.retain(|name| !["username", "expect"].contains(&simplify(name).as_str()));
        }
    }
    unread.retain(|name| simplify(name) != "id");
    let first = unread.first()?.trim();
    let remedy = match file.form.sheet() {
        Some(_) => format!(
            "If that says who has left, give its words with {}. If not, add --ignore {}.",
            word_flags(first, "TEXT", "and"),
            quote_for_shell(first)
        ),
        None => {
            "Those flags do not read JSON: save the list as CSV, or with only its names and ids."
                .to_owned()
        }
    };
    Some(format!(
        "It has no column that --left names, so it keeps everyone whom it lists, but it has {}. {remedy}",
        list_quoted(&unread)
    ))
}

/// The warning for a list in which most users have the same row twice.
pub fn repeated_rows(file: &RecordFile, accounts: &Accounts) -> Option<String> {
    let (mut rows, mut users, mut repeated) = (HashSet::new(), HashSet::new(), HashSet::new());
    for record in file
        .records
        .iter()
        .filter(|record| accounts.has_user_of(record))
    {
        let (_, row) = file.row_of(record)?;
        users.insert(&record.key);
        if !rows.insert(Vec::from_iter(row.cells())) {
            repeated.insert(&record.key);
        }
    }
    (repeated.len() * 2 > users.len()).then(|| {
        "Most users have two rows that are the same in every cell. If an export was added to an \
         earlier one, the old rows keep those who have left since. Save only the newest."
            .to_owned()
    })
}

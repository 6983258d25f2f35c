//! A row that has shifted has its user's name or id in another column.

use std::collections::HashMap;

use super::{
    super::{accounts::Accounts, lists::Lists, roster::Leavers},
    Words,
};
use crate::{
    ctl::files::sheet::{Row, Sheet},
    text::{fold, quote},
};

/// Finds users by name or by id.
pub struct Names<'a> {
    accounts: &'a Accounts,
    keys_by_id: HashMap<String, &'a String>,
}

impl<'a> Names<'a> {
    pub fn of(accounts: &'a Accounts) -> Self {
        let readable = accounts.readable.iter();
        Self {
            accounts,
            keys_by_id: readable
                .map(|(key, account)| (fold(&account.id), key))
                .collect(),
        }
    }

    /// The keys of the users whose name or id stands in the row, other than as its `userName`.
    pub fn in_row(&self, sheet: &Sheet, row: &Row, words: &Words) -> Vec<&'a String> {
        let columns = &sheet.reader.columns;
        // Somebody's id may well be 0 or 1.
        let is_word = |at: &usize| columns.declared.contains(at) && words.has(row.cell(*at));
        let mut keys = Vec::new();
        for position in (0..row.len()).filter(|position| !is_word(position)) {
            for text in row.keys_at(position) {
                keys.extend(self.keys_by_id.get(&text));
                if position != columns.user_name_position() {
                    keys.extend(
                        self.accounts
                            .readable
                            .get_key_value(&text)
                            .map(|(key, _)| key),
                    );
                }
            }
        }
        keys
    }
}

/// The warnings for rows that may have shifted and kept a good word: they are no user's own, end in
/// a blank, and name someone who would be locked.
pub fn shifted_rows(
    lists: &Lists<'_>,
    words: &Words,
    accounts: &Accounts,
    leavers: &Leavers,
) -> Vec<String> {
    let names = Names::of(accounts);
    let mut warnings = Vec::new();
    for roster in &lists.rosters {
        let Some(sheet) = roster.file.form.sheet() else {
            continue;
        };
        let reading = &roster.reading;
        let is_settled = |row: &Row| {
            reading.own.contains(&row.number) || reading.set_aside.contains(&row.number)
        };
        let ends_blank = |row: &Row| row.len() < sheet.reader.columns.len();
        for row in sheet
            .rows
            .iter()
            .filter(|row| ends_blank(row) && !is_settled(row))
        {
            let mut named = names.in_row(sheet, row, words).into_iter();
            if let Some(key) = named.find(|key| leavers.contains(*key)) {
                warnings.push(format!(
                    "{}: row {}: {} is to be locked, but this row has their name or id, and ends in \
                     a blank. Check that its cells have not shifted.",
                    roster.label,
                    row.number,
                    quote(key)
                ));
            }
        }
    }
    warnings
}

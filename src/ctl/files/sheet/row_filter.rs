//! `--ignore-rows`: the rows that are left out for the text in one of their cells.

use std::collections::HashSet;

use super::{
    copy::is_secret,
    fields::simplify,
    options::{RowFilter, text_to_match},
    rows::Row,
};
use crate::{
    ctl::terminal::{count, list_few, quote_for_shell},
    text::{equal_ignoring_case, quote},
};

/// The filters of a command, each with the positions of the columns that it names.
pub struct RowFilters<'a>(Vec<(&'a RowFilter, Vec<usize>)>);

impl<'a> RowFilters<'a> {
    pub fn new(filters: &'a [RowFilter], header: &Row) -> Self {
        let with_positions = |filter: &'a RowFilter| {
            let is_named =
                |position: &usize| simplify(header.cell(*position)) == filter.header.simple;
            (filter, (0..header.len()).filter(is_named).collect())
        };
        Self(filters.iter().map(with_positions).collect())
    }

    pub fn leaves_out(&self, row: &Row) -> bool {
        let mut filters = self.0.iter();
        filters.any(|(filter, positions)| matches(filter, positions, row))
    }

    /// Removes the rows that a filter matches. Returns the notes that say how many those were, and
    /// which filters matched none.
    pub fn apply(&self, rows: &mut Vec<Row>) -> Vec<String> {
        let mut notes = Vec::new();
        for (filter, positions) in &self.0 {
            if !rows.is_empty() && !rows.iter().any(|row| matches(filter, positions, row)) {
                notes.push(unmatched_note(filter, positions, rows));
            }
        }
        let left_out = rows.extract_if(.., |row| self.leaves_out(row)).count();
        if left_out > 0 {
            notes.push(format!(
                "Left out {}, by --ignore-rows.",
                count(left_out, "row")
            ));
        }
        notes
    }
}

fn matches(filter: &RowFilter, positions: &[usize], row: &Row) -> bool {
    texts(positions, row).any(|text| equal_ignoring_case(&text, &filter.text))
}

fn texts(positions: &[usize], row: &Row) -> impl Iterator<Item = String> {
    positions
        .iter()
        .map(|position| text_to_match(row.cell(*position)))
}

/// The column's values show a slip, such as `0` for `0.0`.
fn unmatched_note(filter: &RowFilter, positions: &[usize], rows: &[Row]) -> String {
    let mut note = format!(
        "--ignore-rows {} matches no row, so it leaves nothing out.",
        quote_for_shell(&format!("{}={}", filter.header.typed, filter.text))
    );
    if !is_secret(&filter.header.typed) {
        let mut seen = HashSet::new();
        let values = rows
            .iter()
            .flat_map(|row| texts(positions, row))
            .filter(|text| seen.insert(text.clone()));
        let examples = list_few(values.map(|text| quote(&text)));
        note += &format!(" That column holds {examples}.");
    }
    if filter.text.contains([',', ';', '|']) {
        note += " To leave out several texts, repeat --ignore-rows for each.";
    }
    note
}

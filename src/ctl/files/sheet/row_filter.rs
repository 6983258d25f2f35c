//! `--ignore-rows` and `--only-rows`: the rows that are left out for the text in one of their cells.

use std::collections::HashSet;

use super::{
    copy::is_secret,
    fields::simplify,
    options::{RowFilter, text_to_match},
    row_reader::RowReader,
    rows::Row,
};
use crate::{
    ctl::terminal::{count, count_rows_by_text, list_few, list_some, quote_for_shell},
    text::{fold, quote},
};

/// The filters of a command, each with the position of the column that it names.
pub struct RowFilters<'a> {
    reader: &'a RowReader,
    ignored: Vec<(&'a RowFilter, usize)>,
    /// Those of `--only-rows`, together for each header. A row must match one for each header, so
    /// that a flag for another column never adds rows.
    only: Vec<(Vec<&'a RowFilter>, usize)>,
}

impl<'a> RowFilters<'a> {
    pub fn new(reader: &'a RowReader, header: &Row) -> Self {
        let with_position = |filter: &'a RowFilter| {
            let is_named = |name| simplify(name) == filter.header.simple;
            Some((filter, header.cells().position(is_named)?))
        };
        let mut only: Vec<(Vec<&RowFilter>, usize)> = Vec::new();
        for (filter, position) in reader.options.only_rows.iter().filter_map(with_position) {
            match only.iter_mut().find(|(_, known)| *known == position) {
                Some((filters, _)) => filters.push(filter),
                None => only.push((vec![filter], position)),
            }
        }
        let ignored = reader.options.ignore_rows.iter().filter_map(with_position);
        Self {
            reader,
            ignored: ignored.collect(),
            only,
        }
    }

    pub fn leaves_out(&self, row: &Row) -> bool {
        let mut only = self.only.iter();
        self.ignores(row) || only.any(|(filters, position)| self.is_other(filters, *position, row))
    }

    fn ignores(&self, row: &Row) -> bool {
        let mut filters = self.ignored.iter();
        filters.any(|(filter, position)| filter.matches(row.cell(*position)))
            && !self.reader.is_too_wide_to_filter(row)
    }

    fn is_other(&self, wanted: &[&RowFilter], position: usize, row: &Row) -> bool {
        !wanted
            .iter()
            .any(|filter| filter.matches(row.cell(position)))
            && !self.reader.is_too_wide_to_filter(row)
    }

    /// Removes the rows that are left out. Returns the notes that say how many those were, and which
    /// `--ignore-rows` matched none.
    pub fn apply(&self, rows: &mut Vec<Row>) -> Vec<String> {
        let mut notes = Vec::new();
        for &(filter, position) in &self.ignored {
            if !rows.is_empty() && !rows.iter().any(|row| filter.matches(row.cell(position))) {
                notes.push(unmatched_note(filter, position, rows));
            }
        }
        let ignored = rows.extract_if(.., |row| self.ignores(row)).count();
        if ignored > 0 {
            notes.push(format!(
                "Left out {}, by --ignore-rows.",
                count(ignored, "row")
            ));
        }
        for &(ref filters, position) in &self.only {
            let others = rows.extract_if(.., |row| self.is_other(filters, position, row));
            notes.extend(others_note(filters, position, &others.collect::<Vec<_>>()));
        }
        notes
    }
}

/// How many rows each other text left out. One that is nearly wanted, such as `Revoke?`, comes first.
fn others_note(filters: &[&RowFilter], position: usize, others: &[Row]) -> Option<String> {
    let header = &filters.first().filter(|_| !others.is_empty())?.header.typed;
    let note = format!("Left out {}, by --only-rows.", count(others.len(), "row"));
    if is_secret(header) {
        return Some(note);
    }
    let mut counted =
        count_rows_by_text(others.iter().map(|row| text_to_match(row.cell(position))));
    let is_near = |text: &str| {
        filters
            .iter()
            .any(|filter| fold(text).contains(&fold(&filter.text)))
    };
    counted.sort_by_cached_key(|counted| !is_near(&counted.text));
    Some(format!(
        "{note} {} is {}.",
        quote(header),
        list_some(counted)
    ))
}

/// The column's values show a slip, such as `0` for `0.0`.
fn unmatched_note(filter: &RowFilter, position: usize, rows: &[Row]) -> String {
    let mut note = format!(
        "--ignore-rows {} matches no row, so it leaves nothing out.",
        quote_for_shell(&format!("{}={}", filter.header.typed, filter.text))
    );
    if !is_secret(&filter.header.typed) {
        let mut seen = HashSet::new();
        let values = rows
            .iter()
            .map(|row| text_to_match(row.cell(position)))
            .filter(|text| seen.insert(text.clone()));
        let examples = list_few(values.map(|text| quote(&text)));
        note += &format!(" That column holds {examples}.");
    }
    if filter.text.contains([',', ';', '|']) {
        note += " To leave out several texts, repeat --ignore-rows for each.";
    }
    note
}

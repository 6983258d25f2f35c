//! `--ignore-rows` and `--only-rows`: the rows that are left out for the text in one of their cells.

use std::collections::HashSet;

use super::{
    copy::is_secret,
    fields::simplify,
    options::{RowFilter, SheetOptions, text_to_match},
    rows::Row,
};
use crate::{
    ctl::terminal::{count, count_rows_by_text, list_few, list_some, quote_for_shell},
    text::{equal_ignoring_case, fold, quote},
};

/// The filters of a command, each with the positions of the columns that it names.
pub struct RowFilters<'a> {
    ignored: Vec<(&'a RowFilter, Vec<usize>)>,
    /// Those of `--only-rows`, together for each header. A row must match one for each header, so
    /// that a flag for another column never adds rows.
    only: Vec<(Vec<&'a RowFilter>, Vec<usize>)>,
}

impl<'a> RowFilters<'a> {
    pub fn new(options: &'a SheetOptions, header: &Row) -> Self {
        let positions_of = |filter: &RowFilter| -> Vec<usize> {
            let is_named =
                |position: &usize| simplify(header.cell(*position)) == filter.header.simple;
            (0..header.len()).filter(is_named).collect()
        };
        let mut only: Vec<(Vec<&RowFilter>, Vec<usize>)> = Vec::new();
        for filter in &options.only_rows {
            let positions = positions_of(filter);
            match only.iter_mut().find(|(_, known)| *known == positions) {
                Some((filters, _)) => filters.push(filter),
                None => only.push((vec![filter], positions)),
            }
        }
        let ignored = options.ignore_rows.iter();
        Self {
            ignored: ignored
                .map(|filter| (filter, positions_of(filter)))
                .collect(),
            only,
        }
    }

    pub fn leaves_out(&self, row: &Row) -> bool {
        let mut only = self.only.iter();
        self.ignores(row) || only.any(|(filters, positions)| !matches_any(filters, positions, row))
    }

    fn ignores(&self, row: &Row) -> bool {
        let mut filters = self.ignored.iter();
        filters.any(|(filter, positions)| matches(filter, positions, row))
    }

    /// Removes the rows that are left out. Returns the notes that say how many those were, and which
    /// `--ignore-rows` matched none.
    pub fn apply(&self, rows: &mut Vec<Row>) -> Vec<String> {
        let mut notes = Vec::new();
        for (filter, positions) in &self.ignored {
            if !rows.is_empty() && !rows.iter().any(|row| matches(filter, positions, row)) {
                notes.push(unmatched_note(filter, positions, rows));
            }
        }
        let ignored = rows.extract_if(.., |row| self.ignores(row)).count();
        if ignored > 0 {
            notes.push(format!(
                "Left out {}, by --ignore-rows.",
                count(ignored, "row")
            ));
        }
        for (filters, positions) in &self.only {
            let others = rows.extract_if(.., |row| !matches_any(filters, positions, row));
            notes.extend(others_note(filters, positions, &others.collect::<Vec<_>>()));
        }
        notes
    }
}

/// How many rows each other text left out. One that is nearly wanted, such as `Revoke?`, comes first.
fn others_note(filters: &[&RowFilter], positions: &[usize], others: &[Row]) -> Option<String> {
    let header = &filters.first().filter(|_| !others.is_empty())?.header.typed;
    let note = format!("Left out {}, by --only-rows.", count(others.len(), "row"));
    if is_secret(header) {
        return Some(note);
    }
    let mut counted = count_rows_by_text(others.iter().flat_map(|row| texts(positions, row)));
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

fn matches_any(filters: &[&RowFilter], positions: &[usize], row: &Row) -> bool {
    filters.iter().any(|filter| matches(filter, positions, row))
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

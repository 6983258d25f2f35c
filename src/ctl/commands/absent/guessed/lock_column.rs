//! The column that says who has left. Its cells mean what they mean to `update`.
//!
//! There is one difference. Where every `--value` locks, a word that `update` would refuse means
//! that the person is current, and so does a `1` among status codes.

use std::collections::HashSet;

use serde_json::Value;

use super::{super::reading::Meaning, advice};
use crate::{
    ctl::files::sheet::{CUT_OFF, CellError, LOCK, Row, Sheet, cell, is_opposite},
    text::{clean, fold, quote},
};

/// One list's column that says who has left.
pub struct LockColumn<'a> {
    sheet: &'a Sheet,
    pub position: usize,
    /// Whether any word that no `--value` names means that the person is current.
    are_other_words_current: bool,
    /// Whether a `--value` that locks is a status code, and whether a user's cell is one.
    has_code_in_flags: bool,
    has_code_in_cells: bool,
    /// Whether `--map` names other such columns too, which then share every `--value`.
    shares_values: bool,
    /// Whether a yes under its header means that the person is current, as under `Active`.
    is_yes_current: bool,
}

impl<'a> LockColumn<'a> {
    /// The sheet's column, if it has one. `rows` are those that name users.
    pub fn of(sheet: &'a Sheet, rows: &[&Row]) -> Option<Self> {
        let position = sheet.reader.columns.lock?;
        let options = &sheet.reader.options;
        let mut cells = rows.iter().map(|row| row.cell(position));
        let mapped: HashSet<&String> = options.mapped_to(LOCK).map(|name| &name.simple).collect();
        Some(Self {
            sheet,
            position,
            are_other_words_current: options.translates_only_locks(),
            has_code_in_flags: options.locking_words().any(is_status_code),
            has_code_in_cells: cells.any(is_status_code),
            shares_values: mapped.len() > 1,
            is_yes_current: is_opposite(sheet.header.cell(position), LOCK),
        })
    }

    pub fn header(&self) -> &'a str {
        self.sheet.header.cell(self.position)
    }

    /// What the row's cell says of the user with this name.
    pub fn meaning(&self, row: &Row, name: &str) -> Meaning {
        let text = row.cell(self.position);
        let has_left = match self.sheet.reader.value(row, self.position, LOCK) {
            Ok(Some(Value::Bool(true))) if self.is_code_one(text) => {
                if self.shares_values && !self.has_code_in_cells {
                    return self.doubt_shared_value(text);
                }
                false
            }
            Ok(value) => value == Some(Value::Bool(true)),
            Err(CellError::NotBoolean { .. }) if self.are_other_words_current => false,
            Err(error) => {
                let why = match error {
                    CellError::NotBoolean { .. } | CellError::MayBeBackwards { .. } => {
                        format!("nothing says what it means. {}", advice(self.header()))
                    }
                    other => other.to_string(),
                };
                let [text, name] = [text, name].map(|text| quote(&clean(text)));
                return Meaning::InDoubt(format!("{text} may mean that {name} has left: {why}"));
            }
        };
        if self.is_value_for_another_column(text, has_left) {
            self.doubt_shared_value(text)
        } else if has_left {
            Meaning::Left
        } else if self.is_cut_short(row) {
            Meaning::InDoubt(format!("{CUT_OFF}."))
        } else {
            Meaning::Current
        }
    }

    fn doubt_shared_value(&self, text: &str) -> Meaning {
        Meaning::InDoubt(format!(
            "A --value may be meant for another list's column, so {} may mean the opposite under \
             {}. {}",
            quote(&clean(text)),
            quote(self.header()),
            advice(self.header())
        ))
    }

    /// Whether a cell that reads as true is a `1` that no `--value` names, among status codes.
    fn is_code_one(&self, text: &str) -> bool {
        self.are_other_words_current
            && (self.has_code_in_flags || self.has_code_in_cells)
            && text.contains('1')
            && self.sheet.reader.options.translate(LOCK, text).is_none()
    }

    /// Whether a shared `--value` reads a yes or a no against this column's header.
    fn is_value_for_another_column(&self, text: &str, has_left: bool) -> bool {
        self.shares_values
            && self.sheet.reader.options.translate(LOCK, text).is_some()
            && yes_or_no(text).is_some_and(|is_yes| has_left == (is_yes == self.is_yes_current))
    }

    /// Whether the file ends in this cell, at the start of a word that locks, and no other row has
    /// that text.
    fn is_cut_short(&self, row: &Row) -> bool {
        if row.has_line_end() || row.width() != Some(self.position + 1) {
            return false;
        }
        let text_of = |row: &Row| fold(&clean(row.cell(self.position)));
        let text = text_of(row);
        let mut words = self.sheet.reader.options.locking_words();
        let is_start = text.is_empty() || words.any(|word| fold(word).starts_with(&text));
        let rows = self.sheet.rows.iter();
        is_start && rows.filter(|other| text_of(other) == text).count() == 1
    }
}

/// Whether the text is a number that no yes or no is written as.
fn is_status_code(text: &str) -> bool {
    let digits = cell::without_decimal_zero(text.trim());
    digits.parse::<u64>().is_ok_and(|number| number > 1)
}

/// `Y` and `N` need a `--value`, but it is plain which is which.
fn yes_or_no(text: &str) -> Option<bool> {
    match fold(&clean(text)).as_str() {
        "y" => Some(true),
        "n" => Some(false),
        other => cell::read_boolean(cell::without_decimal_zero(other)),
    }
}

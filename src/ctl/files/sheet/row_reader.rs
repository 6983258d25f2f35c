//! A row as a record, with the errors and doubts that only the sheet can show.

use std::ops::Range;

use serde_json::{Value, json};

use super::{
    cell::{self, Cell},
    columns::{Column, Columns},
    error::CellError,
    fields::{Field, JOINED, Kind, USER_NAME},
    options::SheetOptions,
    rows::{Flaw, Grid, Row},
};
use crate::{
    ctl::{
        files::{
            Entitlement, FileRecord, Reason,
            record::{
                doubts::{self, Doubt, is_free_text},
                json::{RecordWriter, role_json},
            },
        },
        terminal::count,
    },
    text::quote,
};

/// Reads the rows of one sheet as records.
pub struct RowReader {
    pub columns: Columns,
    pub delimiter: u8,
    pub options: SheetOptions,
    /// How many cells a row of a text file may have, blank ones included.
    pub(super) full_widths: Range<usize>,
    header_width: Option<usize>,
}

impl RowReader {
    pub(super) fn new(columns: Columns, options: &SheetOptions, header: &Row, grid: &Grid) -> Self {
        // Some programs end each row with a delimiter, but not the header.
        let widths = grid.rows.iter().filter_map(Row::width);
        let full: Vec<usize> = widths.filter(|width| *width >= columns.len()).collect();
        let of_every_row = full.iter().min().filter(|_| full.len() > 1).copied();
        let widest = header.width().max(of_every_row).unwrap_or(columns.len());
        Self {
            full_widths: columns.len()..widest + 1,
            header_width: header.width(),
            delimiter: grid.delimiter,
            ..Self::for_trial(columns, options)
        }
    }

    /// A reader for the rows under a row that may or may not be the header. It accepts any width.
    pub(super) fn for_trial(columns: Columns, options: &SheetOptions) -> Self {
        Self {
            columns,
            delimiter: b',',
            options: options.clone(),
            full_widths: 0..usize::MAX,
            header_width: None,
        }
    }

    /// The row as a record. Cells that are blank or in error are left out of its JSON.
    pub fn record(&self, row: &Row) -> FileRecord {
        let values: Vec<_> = self
            .columns
            .fields()
            .map(|(position, field)| (position, field, self.value(row, position, field)))
            .collect();
        let mut writer = RecordWriter::default();
        let mut lists = JOINED.map(|path| (path, None::<Vec<&Value>>));
        let mut admin_roles = Vec::new();
        for (_, field, value) in &values {
            let Ok(Some(value)) = value else { continue };
            if field.kind == Kind::Entitlement {
                if let Some(unwanted) = value.as_str().and_then(Entitlement::parse) {
                    add_removal(&mut writer, &unwanted);
                    admin_roles.extend(Some(unwanted).filter(Entitlement::is_admin_role));
                }
                continue;
            }
            match lists.iter_mut().find(|(path, _)| *path == field.path) {
                Some((_, list)) => list
                    .get_or_insert_default()
                    .extend(value.as_array().into_iter().flatten()),
                None => writer.add(field.path, value),
            }
        }
        for (path, list) in lists {
            if let Some(roles) = list {
                writer.add(path, &roles);
            }
        }

        let mut record = FileRecord::of_written(row.number, &writer.finish());
        record.admin_roles_to_clear = admin_roles;
        for (position, field, value) in values {
            let is_blank = matches!(value, Ok(None));
            record.has_blanks |= is_blank;
            if matches!(field.kind, Kind::Roles | Kind::Entitlement) && !is_blank {
                record.revokes |= field.kind == Kind::Entitlement || field.path == "removeRoles";
                record.has_role_lists |= field.path != "roles";
                record.may_be_misnamed |= record.key.is_none();
            }
            match value {
                Ok(Some(value)) => {
                    let doubts = self.cell_doubts(row, position, field, &value);
                    record.doubts.extend(doubts);
                }
                Ok(None) => {}
                Err(error) => {
                    record.may_be_misnamed |= field.path == USER_NAME;
                    let mut reason = Reason::from(error);
                    reason.message += self.columns.advice_if_own(field.path);
                    record.errors.push(reason);
                }
            }
        }
        let unfiltered = self
            .is_too_wide_to_filter(row)
            .then_some(CellError::TooWideToFilter);
        let stray_value = unfiltered.or_else(|| self.stray_value(row));
        let is_too_wide = stray_value.is_some() || self.is_too_wide(row);
        record.may_be_misnamed |= is_too_wide && self.can_name_shift();
        match stray_value {
            Some(error) => record.errors.push(error.into()),
            None => record.doubts.extend(self.row_doubt(row)),
        }
        record
    }

    /// Whether a stray delimiter can push the `userName` into another column. It cannot if that is
    /// the first.
    pub fn can_name_shift(&self) -> bool {
        self.columns.user_name_position() > 0
    }

    pub fn has_wrong_width(&self, row: &Row) -> bool {
        self.is_short(row) || self.is_too_wide(row)
    }

    pub fn is_short(&self, row: &Row) -> bool {
        row.width()
            .is_some_and(|width| width < self.full_widths.start)
    }

    fn is_too_wide(&self, row: &Row) -> bool {
        row.width()
            .is_some_and(|width| width >= self.full_widths.end)
    }

    /// Whether a text file's row has a value beyond the header's last cell.
    pub fn is_past_header(&self, row: &Row) -> bool {
        self.header_width.is_some_and(|width| row.len() > width)
    }

    /// Whether there is a row filter, and a stray delimiter may have moved the cell that it reads.
    pub(super) fn is_too_wide_to_filter(&self, row: &Row) -> bool {
        self.options.row_filters().next().is_some()
            && (self.is_past_header(row) || self.is_too_wide(row))
    }

    /// The position of the cell in which the file ends, if it ends before this row does. A download
    /// that stops early ends like this, and so does a whole file now and then.
    pub fn cut_position(&self, row: &Row) -> Option<usize> {
        let last = row.width()?.checked_sub(1)?;
        (self.is_short(row) && !row.has_line_end()).then_some(last)
    }

    /// Whether the file ends in this cell, and half of its value could pass for a whole one. That
    /// is so for free text and for a list. Half of a code or a flag fails by itself.
    pub(super) fn may_be_cut(&self, row: &Row, position: usize, field: Field) -> bool {
        let is_valid_in_part =
            is_free_text(field.path) || matches!(field.kind, Kind::Roles | Kind::Entitlement);
        is_valid_in_part && self.cut_position(row) == Some(position)
    }

    fn cell_doubts(&self, row: &Row, position: usize, field: Field, value: &Value) -> Vec<Doubt> {
        let path = field.path;
        let shown = row.cell(position);
        let mut doubts = Vec::new();
        if self.may_be_cut(row, position, field) {
            let message = format!(
                "The file may have been cut off: it ends in the middle of this row, at {}. If the \
                 row is complete, add a line break after it.",
                quote(shown)
            );
            doubts.push(Doubt {
                is_grave: true,
                ..Doubt::about_field(path, message)
            });
        }
        for flaw in row.flaws(position) {
            if let Flaw::MergedAcross { last_column } = flaw {
                doubts.extend(self.merge_doubt(position, last_column, path));
            }
        }
        if !is_free_text(path) || self.options.translate(field, shown).is_some() {
            return doubts;
        }
        if row.flaws(position).any(|flaw| flaw == Flaw::FormulaZero) {
            let message = format!(
                "{path} is a formula's {}, which is how a lookup shows a blank. End the formula \
                 with &\"\", or type the value.",
                quote(shown)
            );
            doubts.push(Doubt::about_field(path, message));
        }
        doubts.extend(value.as_str().and_then(|text| doubts::in_text(path, text)));
        doubts
    }

    fn merge_doubt(&self, position: usize, last_column: usize, path: &str) -> Option<Doubt> {
        let (_, other) = self
            .columns
            .read()
            .find(|(other, _)| (position + 1..=last_column).contains(other))?;
        Some(Doubt::about_row(format!(
            "One merged cell covers {path} and {}. It was read as {path} only. Unmerge it.",
            other.path
        )))
    }

    fn row_doubt(&self, row: &Row) -> Option<Doubt> {
        let cells = || count(row.width().unwrap_or_default(), "cell");
        let message = if row.is_hidden() {
            "The row is hidden or filtered out, and was read. Unhide it, or delete it.".to_owned()
        } else if self.is_short(row) {
            format!(
                "The row has {}, but the header has {}. Check that each value is in the right \
                 column, and add the missing delimiters.",
                cells(),
                self.columns.len()
            )
        } else if self.is_too_wide(row) {
            format!(
                "The row has {}, which is more than the others. If a cell holds the delimiter, \
                 put that cell in quotes. If the last cell is only blank, delete the delimiter \
                 before it.",
                cells()
            )
        } else {
            return None;
        };
        Some(Doubt::about_row(message))
    }

    fn stray_value(&self, row: &Row) -> Option<CellError> {
        let is_stray = |position: &usize| {
            self.columns.get(*position) == Column::Unnamed
                && cell::read(row.cell(*position)) != Cell::Blank
        };
        let position = (0..row.len()).find(is_stray)?;
        if cell::starts_with_role(row.cell(position)) && self.delimiter == b',' {
            return Some(CellError::RolesWithCommas);
        }
        Some(CellError::NoHeader(position + 1))
    }
}

/// Adds the field that takes this away.
fn add_removal(writer: &mut RecordWriter, unwanted: &Entitlement) {
    let (path, value) = match unwanted {
        Entitlement::Lock => (unwanted.path(), json!(true)),
        Entitlement::ProgramAdminRole(_) => (unwanted.path(), Value::Null),
        Entitlement::Role(role) => ("removeRoles", json!([role_json(role)])),
        Entitlement::Flag(_) => (unwanted.path(), json!(false)),
    };
    writer.add(path, &value);
}

//! A sheet's rows as text, before it is known what its columns are.

use std::ops::RangeInclusive;

use anyhow::{Result, ensure};
use csv::StringRecord;

use super::cell::{self, Cell};
use crate::{
    ctl::files::limits::{MAX_FILE_BYTES, MAX_FILE_MIB, MAX_ROWS},
    text::{clean, fold},
};

/// One row of a sheet, as text.
#[derive(Clone)]
pub struct Row {
    /// The row's number, as the spreadsheet shows it.
    pub number: usize,
    /// Its cells, up to the last that is not blank.
    cells: StringRecord,
    source: Source,
}

/// What each kind of file knows about a row besides its text.
#[derive(Clone)]
pub enum Source {
    Text {
        /// The number of cells, including blank ones at the end.
        width: usize,
        has_line_end: bool,
    },
    Workbook {
        is_hidden: bool,
        /// Each flaw, after the position of its column.
        flaws: Vec<(usize, Flaw)>,
    },
}

/// Why a workbook's cell is not simply its text.
#[derive(Clone, Copy, PartialEq)]
pub enum Flaw {
    Date,
    NotCalculated,
    /// A formula whose result is 0 or FALSE.
    FormulaZero,
    /// A whole number that is shown with more than its digits.
    Formatted {
        digits: u64,
    },
    /// A fraction whose format cannot be imitated, and may show it rounded.
    FormattedFraction,
    MergedAcross {
        last_column: usize,
    },
}

impl Row {
    /// A line inside a quoted cell, as a row. `number` is that of the row that has the cell.
    pub(super) fn of_line(number: usize, cells: &[&str]) -> Self {
        Self {
            number,
            cells: cells.into(),
            source: Source::Text {
                width: cells.len(),
                has_line_end: true,
            },
        }
    }

    pub fn cell(&self, position: usize) -> &str {
        self.cells.get(position).unwrap_or_default()
    }

    pub fn cells(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter()
    }

    pub fn len(&self) -> usize {
        self.cells.len()
    }

    /// How many cells a text file gives it.
    pub fn width(&self) -> Option<usize> {
        match self.source {
            Source::Text { width, .. } => Some(width),
            Source::Workbook { .. } => None,
        }
    }

    pub fn has_line_end(&self) -> bool {
        match self.source {
            Source::Text { has_line_end, .. } => has_line_end,
            Source::Workbook { .. } => true,
        }
    }

    pub fn is_hidden(&self) -> bool {
        match self.source {
            Source::Text { .. } => false,
            Source::Workbook { is_hidden, .. } => is_hidden,
        }
    }

    /// The key of each user that one of its cells could name.
    pub fn keys(&self) -> impl Iterator<Item = String> {
        (0..self.len()).flat_map(|position| self.keys_at(position))
    }

    /// The key of each user that this cell could name.
    pub fn keys_at(&self, position: usize) -> impl Iterator<Item = String> {
        let shown = match cell::read(self.cell(position)) {
            Cell::Text(text) => Some(fold(&text)),
            _ => None,
        };
        let digits = self.digits(position).map(|digits| digits.to_string());
        shown.into_iter().chain(digits)
    }

    /// The number behind a cell that shows more than its digits.
    pub fn digits(&self, position: usize) -> Option<u64> {
        self.flaws(position).find_map(|flaw| match flaw {
            Flaw::Formatted { digits } => Some(digits),
            _ => None,
        })
    }

    /// The same row, with only the digits in that cell.
    pub fn with_digits(&self, position: usize) -> Self {
        let text = |column| match self.digits(column) {
            Some(digits) if column == position => digits.to_string(),
            _ => self.cell(column).to_owned(),
        };
        Self {
            cells: (0..self.len()).map(text).collect(),
            ..self.clone()
        }
    }

    pub fn has_line_break(&self) -> bool {
        has_line_break(self.cells.as_slice())
    }

    pub fn flaws(&self, position: usize) -> impl Iterator<Item = Flaw> {
        let flaws = match &self.source {
            Source::Workbook { flaws, .. } => flaws.as_slice(),
            Source::Text { .. } => &[],
        };
        flaws
            .iter()
            .filter(move |(column, _)| *column == position)
            .map(|(_, flaw)| *flaw)
    }
}

pub fn has_line_break(text: &str) -> bool {
    text.contains('\n') || text.contains('\r')
}

/// The rows of a sheet that are not empty. Adding one fails if the sheet becomes too large.
pub struct Grid {
    pub rows: Vec<Row>,
    pub delimiter: u8,
    pub hidden_columns: Vec<RangeInclusive<usize>>,
    bytes: usize,
}

impl Grid {
    pub fn new(delimiter: u8) -> Self {
        Self {
            rows: Vec::new(),
            delimiter,
            hidden_columns: Vec::new(),
            bytes: 0,
        }
    }

    pub fn is_column_hidden(&self, position: usize) -> bool {
        let mut ranges = self.hidden_columns.iter();
        ranges.any(|hidden| hidden.contains(&position))
    }

    pub fn push(&mut self, number: usize, cells: &StringRecord, source: Source) -> Result<()> {
        let blanks_at_end = cells
            .iter()
            .rev()
            .take_while(|cell| clean(cell).is_empty())
            .count();
        let length = cells.len() - blanks_at_end;
        if length == 0 {
            return Ok(());
        }
        let mut kept = StringRecord::with_capacity(cells.as_slice().len(), length);
        kept.extend(cells.iter().take(length));
        self.bytes += cells.as_slice().len() + length * size_of::<usize>();
        self.rows.push(Row {
            number,
            cells: kept,
            source,
        });
        ensure!(
            self.rows.len() <= MAX_ROWS,
            "it has more than the limit of {MAX_ROWS} rows; split it"
        );
        // The file's size is no bound on this, since a small workbook can repeat one long text in
        // every cell.
        ensure!(
            self.bytes as u64 <= MAX_FILE_BYTES,
            "its cells hold more than the limit of {MAX_FILE_MIB} MiB; split it"
        );
        Ok(())
    }
}

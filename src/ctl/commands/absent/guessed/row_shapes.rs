//! Which short rows are trusted.
//!
//! `update --strict` fails every row with too few or too many cells. But some programs leave out the
//! blank cells at the end of a row, so a short row is trusted if the list shows that habit.

use super::super::{reading::Meaning, row_doubt::row_doubt};
use crate::ctl::files::{
    FileRecord,
    sheet::{Row, Sheet},
};

/// How many of a list's users have rows of each shape.
pub struct RowShapes<'a> {
    sheet: &'a Sheet,
    lock_position: usize,
    rows: usize,
    short: usize,
    current: usize,
    without_lock_cell: usize,
}

impl<'a> RowShapes<'a> {
    pub fn count(sheet: &'a Sheet, lock_position: usize, rows: &[&Row], cells: &[Meaning]) -> Self {
        let count = |is_so: &dyn Fn(&Row) -> bool| rows.iter().filter(|row| is_so(row)).count();
        let current = cells.iter().filter(|cell| **cell == Meaning::Current);
        Self {
            sheet,
            lock_position,
            rows: rows.len(),
            short: count(&|row| sheet.reader.is_short(row)),
            current: current.count(),
            without_lock_cell: count(&|row| ends_before(row, lock_position)),
        }
    }

    /// Why the row's lock cell, which has this meaning, cannot be trusted.
    pub fn doubt(&self, record: &FileRecord, row: &Row, cell: &Meaning) -> Option<String> {
        if self.sheet.reader.is_short(row) && self.is_habit(row, cell) {
            return None;
        }
        row_doubt(self.sheet, record, row)
    }

    fn is_habit(&self, short_row: &Row, cell: &Meaning) -> bool {
        if ends_before(short_row, self.lock_position) {
            self.without_lock_cell * 2 >= self.current
        } else if *cell == Meaning::Left {
            self.short * 2 > self.rows
        } else {
            self.short > 1
        }
    }
}

fn ends_before(row: &Row, position: usize) -> bool {
    row.width().is_some_and(|width| width <= position)
}

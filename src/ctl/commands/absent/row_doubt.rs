//! The rows whose cells may not stand under their headers.

use crate::ctl::files::{
    FileRecord,
    sheet::{Row, Sheet},
};

/// What `update` has against a row as a whole: its width, or that it is hidden or merged.
pub fn row_doubt(sheet: &Sheet, record: &FileRecord, row: &Row) -> Option<String> {
    let is_misplaced = sheet.reader.is_past_header(row) || sheet.reader.has_wrong_width(row);
    match record.errors.first().filter(|_| is_misplaced) {
        Some(error) => Some(error.message.clone()),
        None => Some(record.doubts.first()?.message.clone()),
    }
}

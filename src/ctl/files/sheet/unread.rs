//! The text that was not read as rows, but could be some: above the header, and inside quotes.
//!
//! Each such line is read as a record, and the command works out what that record would do.
//! `Remarks::judge_unread_lines` then decides: a change stops the run, and a failure of a full row
//! for a user is a warning.
//!
//! A line inside quotes with a space after each delimiter, such as `testuser1, who covers March`, is
//! a sentence and not a row, unless the file's own rows have such spaces too.

use std::{iter, ops::Range};

use super::{
    row_reader::RowReader,
    rows::{Row, has_line_break},
};
use crate::ctl::{
    files::remarks::{Remarks, Unread, UnreadLine},
    terminal::numbered,
};

pub fn note_lines(
    reader: &RowReader,
    above: &[Row],
    header: &Row,
    below: &[Row],
    remarks: &mut Remarks,
) {
    for row in above {
        let width = row.width().unwrap_or(row.len());
        // Excel pads a title with blank cells, as far as the widest row.
        let reaches_last_value = row.len() > reader.columns.last_read_position();
        remarks.unread_lines.push(UnreadLine {
            record: reader.record(row),
            place: Unread::AboveHeader {
                header: header.number,
                keys: row.keys().collect(),
            },
            is_full: width >= reader.columns.len() && reaches_last_value,
        });
    }

    let mut numbers = Vec::new();
    let rows = above.iter().chain([header]).chain(below);
    // People put a space after a comma, and most programs do not.
    let writes_spaces = iter::once(header).chain(below).any(is_row_spaced);
    for row in rows.filter(|row| row.width().is_some() && row.has_line_break()) {
        let mut lines = Vec::new();
        for position in (0..row.len()).filter(|position| has_line_break(row.cell(*position))) {
            lines.extend(lines_in_cell(reader, row, position, writes_spaces));
        }
        if !lines.is_empty() {
            numbers.push(row.number);
        }
        remarks.unread_lines.extend(lines);
    }
    if !numbers.is_empty() {
        remarks.notes.push(format!(
            "The lines inside quotes in {} were not read as rows.",
            numbered("row", &numbers)
        ));
    }
}

fn is_row_spaced(row: &Row) -> bool {
    let later = row.cells().skip(1);
    are_spaced(later.filter(|cell| !cell.is_empty() && !has_line_break(cell)))
}

/// Whether there are cells after delimiters, and each starts with a space.
fn are_spaced<'a>(later_cells: impl Iterator<Item = &'a str>) -> bool {
    let mut cells = later_cells.peekable();
    cells.peek().is_some() && cells.all(|cell| cell.starts_with(' '))
}

/// The rows that there would be without this cell's quotes, and whose `userName` is inside them.
fn lines_in_cell(
    reader: &RowReader,
    row: &Row,
    position: usize,
    writes_spaces: bool,
) -> Vec<UnreadLine> {
    let delimiter = char::from(reader.delimiter);
    let texts: Vec<&str> = row.cell(position).split(['\r', '\n']).collect();
    let width = row.width().unwrap_or_default();
    let first_line = texts.first().unwrap_or(&"");
    let first_width = position + first_line.split(delimiter).count();
    // If the quote is a stray one, the first line has all the cells of a row. The first line of a
    // note seldom does.
    let may_be_stray = first_width >= reader.full_widths.start;
    let full_widths: Range<usize> = reader.full_widths.start..reader.full_widths.end.max(width + 1);

    let mut lines = Vec::new();
    for (index, text) in texts.iter().enumerate() {
        if !writes_spaces && are_spaced(text.split(delimiter).skip(1)) {
            continue;
        }
        let start = if index == 0 { position } else { 0 };
        let mut cells: Vec<&str> = iter::repeat_n("", start)
            .chain(text.split(delimiter))
            .collect();
        let has_name = cells.len() > reader.columns.user_name_position();
        let cells_after = position + 1..width;
        let is_last = index + 1 == texts.len();
        if may_be_stray && is_last && full_widths.contains(&(cells.len() + cells_after.len())) {
            cells.extend(cells_after.map(|later| row.cell(later)));
        }
        let is_full = full_widths.contains(&cells.len());
        // One cell alone can neither change a user nor fail.
        if !has_name || !(is_full || cells.len() > 1) {
            continue;
        }
        let record = reader.record(&Row::of_line(row.number, &cells));
        if record.key.is_some() {
            let is_before_read_cells = position <= reader.columns.last_read_position();
            let shares_cells = may_be_stray && is_full && is_before_read_cells;
            lines.push(UnreadLine {
                record,
                place: Unread::InsideQuotes { shares_cells },
                is_full,
            });
        }
    }
    lines
}

//! Spreadsheets: CSV, TSV and xlsx as a header and rows, and each row as a record.
//!
//! `delimited` and `xlsx` give rows of text, and `choice` picks a workbook's sheet. `header` finds
//! the header, `columns` says what it means, and `row_reader` reads each row by that. What is left
//! over goes through `unread`.

pub mod cell;
pub mod choice;
mod columns;
mod copy;
pub mod delimited;
mod error;
mod fields;
mod header;
mod header_words;
mod join;
mod missing_header;
mod options;
mod row_filter;
mod row_reader;
mod rows;
mod unknown_columns;
mod unread;
mod user_names;
mod value;
mod xlsx;

use std::{iter, panic::resume_unwind, thread};

use anyhow::{Context, Result, bail};
pub use columns::Columns;
pub use copy::is_secret;
pub use error::CellError;
pub use fields::{EXPECTED_ID, Field, LOCK, field_named, simplify};
use header::{Headers, Likeness};
pub use header_words::is_opposite;
pub use join::{join_each_users_rows, merge};
pub use options::{HeaderName, READING, RowFilter, SheetOptions, parse_row_filter};
use row_filter::RowFilters;
pub use row_reader::RowReader;
pub use rows::{Flaw, Grid, Row};
pub use xlsx::Workbook;

use super::{FileRecord, Lookup, Remarks, record::doubts::Doubt};
use crate::{ctl::terminal::numbered, rules::paths, text::quote};

pub const CUT_OFF: &str = "the file may have been cut off, since it ends in the middle of this \
                           row. If the row is complete, add a line break after it";

/// A spreadsheet whose header has been found, with the rows that are to be read.
pub struct Sheet {
    pub header: Row,
    pub rows: Vec<Row>,
    pub reader: RowReader,
    /// The number of the user's row in the middle of which the file ends.
    pub cut_row: Option<usize>,
    /// The numbers of the rows that repeat the header.
    pub repeated_headers: Vec<usize>,
}

impl Sheet {
    /// Finds the header in a grid, and sets aside the rows that are not to be read.
    /// `choose_columns` is [`Columns::all`] or [`Columns::of_roster`].
    pub async fn read(
        mut grid: Grid,
        options: &SheetOptions,
        choose_columns: fn(&Row, &[Row], &SheetOptions) -> Result<Columns>,
        lookup: &impl Lookup,
        remarks: &mut Remarks,
    ) -> Result<Self> {
        let headers = Headers { options, lookup };
        let position = find_header(&headers, &grid.rows).await?;
        let mut above: Vec<Row> = grid.rows.drain(..position).collect();
        let header = grid.rows.remove(0);
        let columns = choose_columns(&header, &grid.rows, options)
            .with_context(|| format!("row {}", header.number))?;
        let repeated_headers =
            skip_titles_and_repeats(&headers, &header, &mut above, &mut grid.rows, remarks).await?;

        remarks.notes.extend_from_slice(&columns.notes);
        remarks.doubts = hidden_columns(&grid, &header, &columns);
        let reader = RowReader::new(columns, options, &header, &grid);
        for rows in [&mut above, &mut grid.rows] {
            user_names::take_digits_that_name_users(&reader, rows, lookup).await?;
        }
        let cut_row = find_cut_row(&reader, &grid.rows, lookup).await?;
        account_for_unread(&reader, &header, above, &mut grid.rows, remarks);
        Ok(Self {
            header,
            rows: grid.rows,
            reader,
            cut_row,
            repeated_headers,
        })
    }

    /// A record for each row. This uses every core, since nothing can be sent until the whole file
    /// is read.
    pub fn records(&self) -> Vec<FileRecord> {
        let read = |rows: &[Row]| -> Vec<FileRecord> {
            rows.iter().map(|row| self.reader.record(row)).collect()
        };
        let cores = thread::available_parallelism().map_or(1, usize::from);
        let parts = self.rows.chunks(self.rows.len() / cores + 1);
        thread::scope(|scope| {
            let readers: Vec<_> = parts.map(|rows| scope.spawn(move || read(rows))).collect();
            let mut records = Vec::with_capacity(self.rows.len());
            for reader in readers {
                records.extend(reader.join().unwrap_or_else(|panic| resume_unwind(panic)));
            }
            records
        })
    }

    /// The rows that a record was read from.
    pub fn rows_of(&self, record: &FileRecord) -> impl Iterator<Item = &Row> {
        let numbers = iter::once(&record.number).chain(&record.joined_rows);
        numbers.filter_map(|number| {
            let position = self.rows.binary_search_by_key(number, |row| row.number);
            self.rows.get(position.ok()?)
        })
    }

    /// The headers of the columns that are not read.
    pub fn unread_headers(&self) -> impl Iterator<Item = &str> {
        let is_read = |position| self.reader.columns.read().any(|(read, _)| read == position);
        let headers = self.header.cells().enumerate();
        let unread =
            headers.filter(move |(position, name)| !is_read(*position) && !name.is_empty());
        unread.map(|(_, name)| name)
    }

    /// Reads the column `expect.id` as `id`, for an import. A new user has nothing to expect, and
    /// takes the id that an export put there.
    pub fn read_expected_ids_as_ids(&mut self) {
        let columns = &mut self.reader.columns;
        if columns.position_of("id").is_none()
            && let Some(position) = columns.position_of(paths::EXPECT_ID)
        {
            columns.assign(position, "id");
        }
    }
}

/// The position of the header. If it has no `userName` column, and the rows show why, that is the
/// error.
async fn find_header(headers: &Headers<'_, impl Lookup>, rows: &[Row]) -> Result<usize> {
    let options = headers.options;
    let position = headers.find(rows).await?;
    let position = position.with_context(|| match options.header_row {
        Some(number) => format!("row {number}, which --header-row names, is empty"),
        None => "it is empty".to_owned(),
    })?;
    let names_user_column = |row| Likeness::of(row, options).has_user_name;
    if !rows.get(position).is_some_and(names_user_column) {
        let skipped = options.header_row.map_or(0, |_| position);
        let rows = rows.get(skipped..).unwrap_or_default();
        let cause = missing_header::cause(rows, position - skipped, options, headers.lookup);
        if let Some(cause) = cause.await? {
            bail!(cause);
        }
    }
    Ok(position)
}

/// Notes the titles, and removes the rows that repeat the header, whose numbers it returns. Fails if
/// there is a second table. What stays in `above` is still to be checked for users' rows.
async fn skip_titles_and_repeats(
    headers: &Headers<'_, impl Lookup>,
    header: &Row,
    above: &mut Vec<Row>,
    below: &mut Vec<Row>,
    remarks: &mut Remarks,
) -> Result<Vec<usize>> {
    let titles: Vec<usize> = above.iter().map(|row| row.number).collect();
    note_skipped(remarks, &titles, "above the header");
    let repeats = headers.find_repeats(header, above, below).await?;
    note_skipped(remarks, &repeats, "where the header is repeated");
    below.retain(|row| repeats.binary_search(&row.number).is_err());
    if headers.options.header_row.is_some() {
        above.clear();
    }
    headers.refuse_table_above(header, above).await?;
    Ok(repeats)
}

/// Notes the lines that may be lost rows, and then leaves out what the row filters say. That comes
/// last, since an ignored row's quotes can have swallowed other rows.
fn account_for_unread(
    reader: &RowReader,
    header: &Row,
    mut above: Vec<Row>,
    below: &mut Vec<Row>,
    remarks: &mut Remarks,
) {
    let filters = RowFilters::new(reader, header);
    above.retain(|row| !filters.leaves_out(row));
    unread::note_lines(reader, &above, header, below, remarks);
    remarks.notes.extend(filters.apply(below));
}

/// The number of the last row, if it is a user's and the file ends in the middle of it. If other
/// users' rows are short too, the file's writer just leaves out blank cells.
async fn find_cut_row(
    reader: &RowReader,
    rows: &[Row],
    lookup: &impl Lookup,
) -> Result<Option<usize>> {
    let Some(last) = rows.last().filter(|row| reader.cut_position(row).is_some()) else {
        return Ok(None);
    };
    let short: Vec<Row> = rows
        .iter()
        .filter(|row| reader.is_short(row))
        .cloned()
        .collect();
    let are_users = user_names::are_users(reader, &short, lookup).await?;
    let first_user = short.iter().zip(are_users).find(|(_, is_user)| *is_user);
    Ok(first_user
        .map(|(row, _)| row.number)
        .filter(|number| *number == last.number))
}

fn note_skipped(remarks: &mut Remarks, rows: &[usize], place: &str) {
    if !rows.is_empty() {
        let note = format!("Skipped {}, {place}.", numbered("row", rows));
        remarks.notes.push(note);
    }
}

fn hidden_columns(grid: &Grid, header: &Row, columns: &Columns) -> Vec<Doubt> {
    let mut doubts = Vec::new();
    for (position, field) in columns.read() {
        if grid.is_column_hidden(position) {
            let message = format!(
                "The column {} is hidden, and was read. Unhide it, or leave it out with --ignore.",
                quote(header.cell(position))
            );
            doubts.push(Doubt::about_field(field.path, message));
        }
    }
    doubts
}

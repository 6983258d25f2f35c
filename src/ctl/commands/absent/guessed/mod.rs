//! The older way to say who has left: `--map` and `--value` for `lockedOut`. Whatever is not known
//! to mean "left" means "current", so it needs guesses. It stays for the jobs that use it.

mod lock_column;
mod row_shapes;

use lock_column::LockColumn;
use row_shapes::RowShapes;

use super::{
    accounts::Accounts,
    lists::Lists,
    namesakes::ListedIds,
    note::{self, ALL_CURRENT, word_flags},
    reading::{Meaning, Reading},
};
use crate::{
    ctl::files::{
        FileRecord, RecordFile,
        sheet::{LOCK, Row, Sheet, SheetOptions},
    },
    text::quote,
};

pub fn read(file: &RecordFile, accounts: &Accounts, ids: &ListedIds) -> Reading {
    let mut reading = Reading::start(file);
    let records = reading.settle_owners(file, file.records.iter(), accounts, ids);
    let sheet = file.form.sheet();
    let rows = records.iter().filter_map(|record| file.row_of(record));
    let rows: Vec<&Row> = rows.map(|(_, row)| row).collect();
    let Some((sheet, column)) = sheet.zip(sheet.and_then(|sheet| LockColumn::of(sheet, &rows)))
    else {
        reading.notes.push(note_without_column(sheet));
        return reading.keep_all(file, &records, accounts);
    };

    let pairs = || records.iter().zip(&rows);
    let cell_of = |(record, row): (&&FileRecord, &&Row)| column.meaning(row, &record.name);
    let mut meanings: Vec<Meaning> = pairs().map(cell_of).collect();
    let shapes = RowShapes::count(sheet, column.position, &rows, &meanings);
    for ((record, row), meaning) in pairs().zip(&mut meanings) {
        if let Some(why) = shapes.doubt(record, row, meaning) {
            *meaning = Meaning::InDoubt(why);
        }
        if let Meaning::InDoubt(why) = meaning {
            reading.warn(file, record, why, accounts);
        }
    }
    let cells = rows.iter().map(|row| row.cell(column.position));
    let cells = Vec::from_iter(cells.zip(meanings.iter().cloned()));
    reading.notes.push(note::by_column(column.header(), &cells));
    reading.finish(file, records.into_iter().zip(meanings).collect())
}

/// The warnings for flags that expect a lock column which no list has.
pub fn missing_column(lists: &Lists<'_>, options: &SheetOptions) -> Vec<String> {
    let mut warnings = lists.missing_columns(options, LOCK);
    let has_lock = |sheet: &Sheet| sheet.reader.columns.lock.is_some();
    let expects_lock = options.locking_words().next().is_some();
    if expects_lock && warnings.is_empty() && !lists.sheets().any(has_lock) {
        warnings.push(format!(
            "--value names lockedOut, but no column is lockedOut. {}",
            advice("HEADER")
        ));
    }
    warnings
}

fn note_without_column(sheet: Option<&Sheet>) -> String {
    let unread = sheet.into_iter().flat_map(Sheet::unread_headers);
    let unread: Vec<String> = unread.map(quote).collect();
    if unread.is_empty() {
        return ALL_CURRENT.to_owned();
    }
    format!(
        "{ALL_CURRENT} These columns were not read: {}. If one says who has left, give its words \
         with {}.",
        unread.join(", "),
        word_flags("HEADER", "TEXT", "and")
    )
}

fn advice(header: &str) -> String {
    format!(
        "In place of --map and --value for lockedOut, give each word with {}.",
        word_flags(header, "TEXT", "or")
    )
}

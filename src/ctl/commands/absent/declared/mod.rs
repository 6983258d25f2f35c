//! A list whose words `--left` and `--current` give. Every row's cell must be one of the words for its
//! column, and nothing is guessed.

mod shifts;
mod whole_list;
mod words;

use std::collections::BTreeSet;

use shifts::Names;
pub use shifts::shifted_rows;
pub use words::Words;

use super::{
    accounts::Accounts,
    namesakes::ListedIds,
    note::{self, ALL_CURRENT},
    reading::{Meaning, Reading},
};
use crate::{
    ctl::{
        files::{
            FileRecord, RecordFile,
            sheet::{Row, Sheet},
        },
        terminal::{count, list_quoted},
    },
    text::{clean, quote},
};

pub fn read(file: &RecordFile, words: &Words, accounts: &Accounts, ids: &ListedIds) -> Reading {
    let mut reading = Reading::start(file);
    // A repeated header may have brought that warning already.
    if reading.warnings.is_empty() {
        reading
            .warnings
            .extend(whole_list::repeated_rows(file, accounts));
    }
    let Some(sheet) = file
        .form
        .sheet()
        .filter(|sheet| !sheet.reader.columns.declared.is_empty())
    else {
        reading.warnings.extend(whole_list::unread_columns(file));
        reading.notes.push(ALL_CURRENT.to_owned());
        let records = reading.settle_owners(file, file.records.iter(), accounts, ids);
        return reading.keep_all(file, &records, accounts);
    };
    let list = List {
        file,
        sheet,
        words,
        accounts,
    };
    let sound = list.set_aside_doubtful_rows(&mut reading);
    let records = reading.settle_owners(file, sound.into_iter(), accounts, ids);
    reading.notes.extend(list.notes());

    let mut meanings = Vec::new();
    for record in records {
        let Some((_, row)) = file.row_of(record) else {
            continue;
        };
        // The row is hidden, or has a merged cell.
        let meaning = if let Some(doubt) = record.doubts.first() {
            reading.warn(file, record, &doubt.message, accounts);
            Meaning::InDoubt(doubt.message.clone())
        } else if list.cells(row).any(|cell| cell == Meaning::Left) {
            Meaning::Left
        } else {
            Meaning::Current
        };
        meanings.push((record, meaning));
    }
    reading.finish(file, meanings)
}

/// A list that has at least one of the columns.
struct List<'f, 'a> {
    file: &'f RecordFile,
    sheet: &'f Sheet,
    words: &'a Words,
    accounts: &'a Accounts,
}

impl<'f> List<'f, '_> {
    fn rows(&self) -> impl DoubleEndedIterator<Item = (&'f FileRecord, &'f Row)> {
        let file = self.file;
        file.records
            .iter()
            .filter_map(move |record| Some((record, file.row_of(record)?.1)))
    }

    fn users_rows(&self) -> impl DoubleEndedIterator<Item = &'f Row> {
        let rows = self
            .rows()
            .filter(|(record, _)| self.accounts.has_user_of(record));
        rows.map(|(_, row)| row)
    }

    fn cells(&self, row: &Row) -> impl Iterator<Item = Meaning> {
        let positions = self.sheet.reader.columns.declared.iter();
        positions.map(|position| self.words.meaning(&self.sheet.header, row, *position))
    }

    /// Warns of each row that is in doubt, and keeps whoever it may be about. Returns the records
    /// that are neither in doubt nor footers.
    fn set_aside_doubtful_rows(&self, reading: &mut Reading) -> Vec<&'f FileRecord> {
        let last_user = self.users_rows().next_back().map_or(0, |row| row.number);
        let names = Names::of(self.accounts);
        let mut sound = Vec::new();
        for (record, row) in self.rows() {
            let is_user = self.accounts.has_user_of(record);
            let wrong_width = self.width_doubt(row);
            let may_have_shifted = wrong_width.is_some() || !is_user;
            let doubts = Vec::from_iter(wrong_width.into_iter().chain(self.word_doubts(row)));
            if row.number > last_user && self.is_footer(row) {
                reading.set_aside.insert(row.number);
            } else if doubts.is_empty() {
                sound.push(record);
            } else {
                let mut kept = BTreeSet::from_iter(record.key.iter().filter(|_| is_user));
                if may_have_shifted {
                    kept.extend(names.in_row(self.sheet, row, self.words));
                }
                reading.staff.extend(kept.iter().copied().cloned());
                kept.retain(|key| self.accounts.is_unlocked(key));
                let mut warning = format!("row {}: {}", row.number, doubts.join(" "));
                if !kept.is_empty() {
                    warning += &format!(" For now, this keeps {} unlocked.", list_quoted(kept));
                }
                reading.warnings.push(warning);
                reading.set_aside.insert(row.number);
            }
        }
        sound
    }

    fn width_doubt(&self, row: &Row) -> Option<String> {
        let columns = &self.sheet.reader.columns;
        let is_wrong = self.sheet.reader.has_wrong_width(row) || row.len() > columns.len();
        is_wrong.then(|| {
            let words = columns
                .declared
                .iter()
                .map(|position| quote(&clean(row.cell(*position))));
            format!(
                "The row has {}, but the header has {}, so its {} may be another column's.",
                count(row.width().unwrap_or(row.len()), "cell"),
                columns.len(),
                Vec::from_iter(words).join(" and ")
            )
        })
    }

    fn word_doubts(&self, row: &Row) -> impl Iterator<Item = String> {
        self.cells(row).filter_map(|cell| match cell {
            Meaning::InDoubt(why) => Some(why),
            Meaning::Current | Meaning::Left => None,
        })
    }

    /// A row that was cut has no line break, and one that has shifted has a name or a word.
    fn is_footer(&self, row: &Row) -> bool {
        let filled = Vec::from_iter(row.cells().filter(|cell| !clean(cell).is_empty()));
        row.has_line_end()
            && matches!(filled.as_slice(), [only] if !self.words.has(only))
            && !row.keys().any(|key| self.accounts.has(&key))
    }

    fn notes(&self) -> impl Iterator<Item = String> {
        let header = &self.sheet.header;
        self.sheet.reader.columns.declared.iter().map(|&position| {
            let cell = |row: &'f Row| {
                (
                    row.cell(position),
                    self.words.meaning(header, row, position),
                )
            };
            note::by_column(
                header.cell(position),
                &Vec::from_iter(self.users_rows().map(cell)),
            )
        })
    }
}

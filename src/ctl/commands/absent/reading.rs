//! What one list says of each user whom it names.

use std::collections::BTreeSet;

use super::{
    accounts::Accounts,
    appended,
    lock_column::{LockColumn, Meaning},
    namesakes::{self, Owner},
    row_shape::RowShapes,
    understood,
};
use crate::{
    ctl::files::{
        FileRecord, RecordFile,
        sheet::{LOCK, Row},
    },
    text::{clean, quote},
};

/// The users of one list, by key, and what to tell the person who gave it.
#[derive(Default)]
pub struct Reading {
    /// Those whom some row keeps: it says that they are current, or is in doubt.
    pub staff: BTreeSet<String>,
    /// Those whose rows all say that they have left.
    pub former_staff: BTreeSet<String>,
    /// Each row that has an unlocked user's name but another id.
    pub namesakes: Vec<String>,
    pub note: String,
    pub warnings: Vec<String>,
}

impl Reading {
    pub fn of(file: &RecordFile, accounts: &Accounts) -> Self {
        let mut reading = Self::default();
        reading.warnings.extend(appended::warning(file));
        let records = reading.settle_owners(file, accounts);
        let meanings = reading.read_lock_column(file, &records, accounts);
        for (record, meaning) in records.iter().zip(meanings) {
            match meaning {
                Meaning::Left => reading.former_staff.extend(record.key.clone()),
                Meaning::Current | Meaning::InDoubt(_) => reading.staff.extend(record.key.clone()),
            }
        }
        let Self {
            staff,
            former_staff,
            ..
        } = &mut reading;
        former_staff.retain(|key| !staff.contains(key));
        reading
    }

    /// The records that are surely their users' own.
    fn settle_owners<'f>(
        &mut self,
        file: &'f RecordFile,
        accounts: &Accounts,
    ) -> Vec<&'f FileRecord> {
        let records = file.records.iter();
        let named: Vec<&FileRecord> = records
            .filter(|record| accounts.has_user_of(record))
            .collect();
        let owners = namesakes::owners(file, &named, accounts);
        let mut own = Vec::new();
        for (record, owner) in named.into_iter().zip(owners) {
            match owner {
                Owner::User | Owner::Unstated => own.push(record),
                Owner::Namesake if accounts.can_lock(record) => {
                    let line = format!("{}, in {}", clean(&record.name), file.place_of(record));
                    self.namesakes.push(line);
                }
                Owner::Namesake => {}
                Owner::InDoubt(why) => {
                    self.staff.extend(record.key.clone());
                    self.warn(file, record, &why, accounts);
                }
            }
        }
        own
    }

    /// The meaning of each record. This also makes the note, and the warnings about rows.
    fn read_lock_column(
        &mut self,
        file: &RecordFile,
        records: &[&FileRecord],
        accounts: &Accounts,
    ) -> Vec<Meaning> {
        let sheet = file.form.sheet();
        let rows = records.iter().filter_map(|record| file.row_of(record));
        let rows: Vec<&Row> = rows.map(|(_, row)| row).collect();
        let Some((sheet, column)) = sheet.zip(sheet.and_then(|sheet| LockColumn::of(sheet, &rows)))
        else {
            self.note = understood::without_column(sheet);
            // Someone may have hidden a leaver's row instead of deleting it.
            for (record, _) in records.iter().zip(rows).filter(|(_, row)| row.is_hidden()) {
                for doubt in &record.doubts {
                    self.warn(file, record, &doubt.message, accounts);
                }
            }
            return vec![Meaning::Current; records.len()];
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
                self.warn(file, record, why, accounts);
            }
        }
        let mut column_doubts = file.remarks.doubts.iter();
        if let Some(doubt) = column_doubts.find(|doubt| doubt.path == Some(LOCK.path)) {
            let warning = format!("{} Until then, it locks nobody.", doubt.message);
            self.warnings.push(warning);
            meanings.fill(Meaning::InDoubt(String::new()));
        }
        self.note = understood::by_column(&column, &rows, &meanings);
        meanings
    }

    /// Warns of a row that is in doubt, unless its user is locked anyway.
    fn warn(&mut self, file: &RecordFile, record: &FileRecord, why: &str, accounts: &Accounts) {
        if accounts.can_lock(record) {
            let name = quote(&clean(&record.name));
            let place = file.place_of(record);
            let warning = format!("{place}: {why} For now, this keeps {name} unlocked.");
            self.warnings.push(warning);
        }
    }
}

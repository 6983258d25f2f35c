//! What one list says of each user whom it names.

use std::collections::BTreeSet;

use super::{
    accounts::Accounts,
    appended,
    namesakes::{self, ListedIds, Owner},
};
use crate::{
    ctl::files::{FileRecord, RecordFile, record::doubts::Doubt, sheet::LOCK},
    text::{clean, quote},
};

/// What a row, or one of its cells, says of the user whom it names.
#[derive(Clone, PartialEq)]
pub enum Meaning {
    Current,
    Left,
    /// The text says why. Such a row locks nobody.
    InDoubt(String),
}

/// The users of one list, by key, and what to tell the person who gave it.
#[derive(Default)]
pub struct Reading {
    /// Those whom some row keeps: it says that they are current, or is in doubt.
    pub staff: BTreeSet<String>,
    /// Those whose rows all say that they have left.
    pub former_staff: BTreeSet<String>,
    /// Each row that has an unlocked user's name but another id.
    pub namesakes: Vec<String>,
    /// The numbers of the footers, and of the rows that have had their warning already.
    pub set_aside: BTreeSet<usize>,
    /// The numbers of the rows that are surely their users' own.
    pub own: BTreeSet<usize>,
    pub notes: Vec<String>,
    pub warnings: Vec<String>,
}

impl Reading {
    pub fn start(file: &RecordFile) -> Self {
        Self {
            warnings: Vec::from_iter(appended::warning(file)),
            ..Self::default()
        }
    }

    /// Takes the meaning of each user's own record.
    pub fn finish(mut self, file: &RecordFile, meanings: Vec<(&FileRecord, Meaning)>) -> Self {
        let mut column_doubts = file.remarks.doubts.iter();
        let hidden = column_doubts.find(|doubt| doubt.path == Some(LOCK.path));
        let warning = |doubt: &Doubt| format!("{} Until then, it locks nobody.", doubt.message);
        self.warnings.extend(hidden.map(warning));
        for (record, meaning) in meanings {
            if meaning == Meaning::Left && hidden.is_none() {
                self.former_staff.extend(record.key.clone());
            } else {
                self.staff.extend(record.key.clone());
            }
        }
        self.former_staff = &self.former_staff - &self.staff;
        self
    }

    /// Those of these records that are surely their users' own.
    pub fn settle_owners<'f>(
        &mut self,
        file: &RecordFile,
        records: impl Iterator<Item = &'f FileRecord>,
        accounts: &Accounts,
        ids: &ListedIds,
    ) -> Vec<&'f FileRecord> {
        let named: Vec<&FileRecord> = records
            .filter(|record| accounts.has_user_of(record))
            .collect();
        let owners = namesakes::owners(file, &named, accounts, ids);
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
        self.own.extend(own.iter().map(|record| record.number));
        own
    }

    /// Finishes a list in which no column says who has left.
    pub fn keep_all(
        mut self,
        file: &RecordFile,
        records: &[&FileRecord],
        accounts: &Accounts,
    ) -> Self {
        // Someone may have hidden a leaver's row instead of deleting it.
        let is_hidden =
            |record: &&&FileRecord| file.row_of(record).is_some_and(|(_, row)| row.is_hidden());
        for record in records.iter().filter(is_hidden) {
            for doubt in &record.doubts {
                self.warn(file, record, &doubt.message, accounts);
            }
        }
        self.staff
            .extend(records.iter().filter_map(|record| record.key.clone()));
        self
    }

    /// Warns of a row that is in doubt, unless its user is locked anyway.
    pub fn warn(&mut self, file: &RecordFile, record: &FileRecord, why: &str, accounts: &Accounts) {
        if accounts.can_lock(record) {
            let name = quote(&clean(&record.name));
            let place = file.place_of(record);
            let warning = format!("{place}: {why} For now, this keeps {name} unlocked.");
            self.warnings.push(warning);
        }
    }
}

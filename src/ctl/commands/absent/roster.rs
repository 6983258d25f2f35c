//! One list of people: a file, or a sheet of a workbook.

use std::{collections::BTreeSet, path::Path};

use anyhow::{Result, bail, ensure};

use super::accounts::Accounts;
use crate::{
    ctl::files::{
        FileRecord, RecordFile,
        record::doubts,
        remarks::{Effect, Unread, UnreadLine},
        sheet::{CUT_OFF, Employment, Row, Sheet},
    },
    text::{clean, quote},
};

pub struct Roster<'a> {
    pub path: &'a Path,
    /// The path, and the sheet if several are read.
    pub label: String,
    pub file: RecordFile,
}

/// The keys of the users who are to be locked, now or after their wait.
pub type Leavers = BTreeSet<String>;

impl Roster<'_> {
    pub fn named(&self) -> BTreeSet<String> {
        let records = self.file.records.iter();
        records.filter_map(|record| record.key.clone()).collect()
    }

    /// The keys of those whom it gives as still employed.
    pub fn staff(&self) -> BTreeSet<String> {
        let records = self.file.records.iter();
        let current =
            records.filter(|record| !matches!(self.employment(record), Employment::Ended));
        current.filter_map(|record| record.key.clone()).collect()
    }

    pub fn says_who_has_left(&self) -> bool {
        let sheet = self.file.form.sheet();
        sheet.is_some_and(|sheet| sheet.reader.columns.leavers.is_some())
    }

    pub fn cut_row(&self) -> Option<usize> {
        self.file.form.sheet()?.cut_row
    }

    /// Fails where a name that was lost or damaged would lock its owner. What is only doubtful goes
    /// into the warnings.
    pub async fn check(
        &mut self,
        accounts: &Accounts,
        leavers: &Leavers,
        skips_unknown: bool,
    ) -> Result<()> {
        let lines = self.file.remarks.unread_lines.iter();
        let effects: Vec<Effect> = lines.map(|line| effect(line, accounts, leavers)).collect();
        self.file.remarks.judge_unread_lines(&effects)?;
        ensure!(!self.file.records.is_empty(), "it has no rows");
        for record in &self.file.records {
            self.check_width(record, accounts, leavers)?;
        }
        if skips_unknown {
            self.file.skip_unknown_users(accounts).await?;
        }
        let mut warnings = Vec::new();
        for record in &self.file.records {
            self.check_name(record, accounts)?;
            warnings.extend(self.doubts(record, accounts, leavers));
        }
        self.file.remarks.warnings.extend(warnings);
        Ok(())
    }

    pub fn unmatched_names(&self, accounts: &Accounts) -> impl Iterator<Item = String> {
        let records = self.file.records.iter();
        records
            .filter(|record| !accounts.has_user_of(record))
            .map(|record| clean(&record.name))
    }

    /// A row with too few or too many cells may have lost a name, or a part of one.
    fn check_width(
        &self,
        record: &FileRecord,
        accounts: &Accounts,
        leavers: &Leavers,
    ) -> Result<()> {
        let Some((sheet, row)) = self.row_of(record) else {
            return Ok(());
        };
        let (reader, place) = (&sheet.reader, self.place(record));
        if reader.has_wrong_width(row)
            && !accounts.has_user_of(record)
            && let Some(key) = row.keys().find(|key| leavers.contains(key))
        {
            bail!(
                "{place} has {} outside the column userName, and too few or too many cells. Put \
                 each value under its header",
                quote(&key)
            );
        }
        if reader.cut_position(row) == Some(reader.columns.user_name_position())
            && let Some(key) = &record.key
            && leavers.iter().any(|leaver| leaver.starts_with(key))
        {
            bail!("{place}: {CUT_OFF}");
        }
        Ok(())
    }

    fn check_name(&self, record: &FileRecord, accounts: &Accounts) -> Result<()> {
        let place = self.place(record);
        let sheet = self.file.form.sheet();
        let is_name_sure =
            record.key.is_some() && sheet.is_some_and(|sheet| !sheet.reader.can_name_shift());
        if !is_name_sure && let Some(error) = record.errors.first() {
            bail!("{place}: {}", error.message.trim_end_matches('.'));
        }
        ensure!(
            record.key.is_some(),
            "{place} has no userName that can be read. If it is a footer, or someone with no \
             account, add --skip-unknown-users"
        );
        let name = clean(&record.name);
        let is_damaged = doubts::is_damaged_name(&name) || doubts::is_placeholder("", &name);
        ensure!(
            accounts.has_user_of(record) || !is_damaged,
            "{place}: the userName {} matches no user, and looks damaged. Correct it, or delete \
             the row",
            quote(&name)
        );
        Ok(())
    }

    /// Those about a row that may decide who is locked.
    fn doubts(&self, record: &FileRecord, accounts: &Accounts, leavers: &Leavers) -> Vec<String> {
        let Some(((sheet, row), key)) = self.row_of(record).zip(record.key.as_ref()) else {
            return Vec::new();
        };
        let mut doubts = Vec::new();
        // A hidden row may name someone who was meant to go.
        let matters = if row.is_hidden() {
            accounts.is_unlocked(key)
        } else {
            leavers.contains(key) || (!leavers.is_empty() && !accounts.has_user_of(record))
        };
        if sheet.reader.cut_position(row).is_some() && !leavers.is_empty() {
            doubts.push(format!("{CUT_OFF}."));
        } else if matters {
            doubts.extend(record.doubts.iter().map(|doubt| doubt.message.clone()));
        }
        if accounts.is_unlocked(key)
            && let Employment::Unclear(text) = self.employment(record)
        {
            doubts.push(format!(
                "{} may mean that {} has left, but no --value says so. Add one for it.",
                quote(&text),
                quote(&clean(&record.name))
            ));
        }
        let with_place = |doubt| format!("{}: {doubt}", self.place(record));
        doubts.iter().map(with_place).collect()
    }

    fn employment(&self, record: &FileRecord) -> Employment {
        match self.row_of(record) {
            Some((sheet, row)) => sheet.reader.employment(row),
            None => Employment::Current,
        }
    }

    fn row_of(&self, record: &FileRecord) -> Option<(&Sheet, &Row)> {
        let sheet = self.file.form.sheet()?;
        Some((sheet, sheet.rows_of(record).next()?))
    }

    fn place(&self, record: &FileRecord) -> String {
        format!("{} {}", self.file.form.noun(), record.number)
    }
}

/// As a row, a line would change the result if it names someone who is to be locked.
fn effect(line: &UnreadLine, accounts: &Accounts, leavers: &Leavers) -> Effect {
    let is_leaver = |key: &String| leavers.contains(key);
    let names_leaver = match &line.place {
        Unread::AboveHeader { keys, .. } => keys.iter().any(is_leaver),
        Unread::InsideQuotes { .. } => line.is_full && line.record.key.iter().any(is_leaver),
    };
    if names_leaver {
        Effect::Change
    } else if accounts.has_user_of(&line.record) {
        Effect::Nothing
    } else {
        Effect::NamesNobody
    }
}

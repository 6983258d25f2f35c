//! One list of people: a file, or a sheet of a workbook.

use std::{collections::BTreeSet, path::Path};

use anyhow::{Result, bail, ensure};

use super::{accounts::Accounts, reading::Reading};
use crate::{
    ctl::files::{
        FileRecord, RecordFile,
        record::doubts,
        remarks::{Effect, Unread, UnreadLine},
        sheet::CUT_OFF,
    },
    text::{clean, quote},
};

/// One list of people, and what it says of them.
pub struct Roster<'a> {
    pub path: &'a Path,
    /// The path, and the sheet if several are read.
    pub label: String,
    pub file: RecordFile,
    pub reading: Reading,
}

/// The keys of the users who are to be locked, now or after their wait.
pub type Leavers = BTreeSet<String>;

impl Roster<'_> {
    pub fn cut_row(&self) -> Option<usize> {
        self.file.form.sheet()?.cut_row
    }

    /// Fails if a name was lost or damaged in a way that would lock its owner. Anything that is
    /// only doubtful becomes a warning.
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
        for record in self.records() {
            self.check_width(record, accounts, leavers)?;
        }
        if skips_unknown {
            self.file.skip_unknown_users(accounts).await?;
        }
        let mut warnings = Vec::from_iter(self.user_as_header(leavers));
        for record in self.records() {
            self.check_name(record, accounts)?;
            warnings.extend(self.doubts(record, accounts, leavers));
        }
        self.file.remarks.warnings.extend(warnings);
        Ok(())
    }

    pub fn unmatched_names(&self, accounts: &Accounts) -> impl Iterator<Item = String> {
        self.records()
            .filter(|record| !accounts.has_user_of(record))
            .map(|record| clean(&record.name))
    }

    /// All but those that the reading has set aside.
    fn records(&self) -> impl Iterator<Item = &FileRecord> {
        let records = self.file.records.iter();
        records.filter(|record| !self.reading.set_aside.contains(&record.number))
    }

    /// Fails if a row with too few or too many cells may have lost a leaver's name, or a part of
    /// one.
    fn check_width(
        &self,
        record: &FileRecord,
        accounts: &Accounts,
        leavers: &Leavers,
    ) -> Result<()> {
        let Some((sheet, row)) = self.file.row_of(record) else {
            return Ok(());
        };
        let reader = &sheet.reader;
        let place = self.file.place_of(record);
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
        let place = self.file.place_of(record);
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

    /// The warnings about a row that may hide the name of someone who is to be locked.
    fn doubts(&self, record: &FileRecord, accounts: &Accounts, leavers: &Leavers) -> Vec<String> {
        let Some((sheet, row)) = self.file.row_of(record).filter(|_| !leavers.is_empty()) else {
            return Vec::new();
        };
        let place = || self.file.place_of(record);
        if sheet.reader.cut_position(row).is_some() {
            vec![format!("{}: {CUT_OFF}.", place())]
        } else if row.is_hidden() || accounts.has_user_of(record) {
            Vec::new()
        } else {
            let doubts = record.doubts.iter();
            doubts
                .map(|doubt| format!("{}: {}", place(), doubt.message))
                .collect()
        }
    }

    /// The warning for a user who is missing only because `--map` has made their row the header.
    fn user_as_header(&self, leavers: &Leavers) -> Option<String> {
        let sheet = self.file.form.sheet()?;
        let position = sheet.reader.columns.user_name_position();
        let key = sheet
            .header
            .keys_at(position)
            .find(|key| leavers.contains(key))?;
        Some(format!(
            "{} is to be locked, but is named in row {}, which was read as the header. If the \
             list has no header, add one.",
            quote(&key),
            sheet.header.number
        ))
    }
}

/// What a line that was not read would do as a row. It would change the result if it names someone
/// who is to be locked.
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

//! A file's rows as records to send, with what is wrong that no single request could see.

use std::collections::HashMap;

use anyhow::{Result, ensure};

use super::{
    FileRecord, Lookup, Reason, Remarks,
    input::Document,
    limits::MAX_ROWS,
    sheet::{Row, Sheet, join_each_users_rows},
};
use crate::{
    ctl::terminal::{count, list_few},
    decode::{self, Json},
    rules::{
        JsonType, Place, RecordError,
        duplicates::{Identity, find_duplicates},
    },
    text::{clean, quote},
};

/// The kind of [`Reason`] that each of a user's several records has.
pub const DUPLICATE_USER: &str = "userName appears more than once.";

/// All the records of one file.
pub struct RecordFile {
    pub records: Vec<FileRecord>,
    pub form: Form,
    pub remarks: Remarks,
    /// Each user's first record, by key.
    positions: HashMap<String, usize>,
}

/// The kind of file that the records came from.
pub enum Form {
    Sheet(Box<Sheet>),
    Json,
    JsonLines,
}

impl RecordFile {
    /// Makes a record for each row, line or item of the document.
    pub fn new(document: Document, mut remarks: Remarks) -> Result<Self> {
        let (records, form) = match document {
            Document::Json(text) if is_json_lines(&text) => (json_lines(&text)?, Form::JsonLines),
            Document::Json(text) => (json_list(&text)?, Form::Json),
            Document::Sheet(sheet) => (sheet.records(), Form::Sheet(sheet)),
        };
        if records.iter().any(|record| !record.json.is_ascii()) {
            remarks.warnings.extend(remarks.wrong_charset.take());
        }
        let mut file = Self {
            records: Vec::new(),
            form,
            remarks,
            positions: HashMap::new(),
        };
        file.set_records(records);
        Ok(file)
    }

    /// Replaces the records, which must be in the order of their numbers, and returns the old ones.
    pub fn set_records(&mut self, records: Vec<FileRecord>) -> Vec<FileRecord> {
        self.positions.clear();
        for (position, record) in records.iter().enumerate() {
            if let Some(key) = &record.key {
                self.positions.entry(key.clone()).or_insert(position);
            }
        }
        std::mem::replace(&mut self.records, records)
    }

    /// Leaves out the records of people who have no account, and footers. Returns how many records
    /// name a user.
    pub async fn skip_unknown_users(&mut self, lookup: &impl Lookup) -> Result<usize> {
        let are_users = lookup.are_users(&self.records).await?;
        let users = are_users.iter().filter(|is_user| **is_user).count();
        let mut kept = Vec::new();
        let mut skipped = Vec::new();
        for (record, is_user) in std::mem::take(&mut self.records).into_iter().zip(are_users) {
            if is_user || record.may_be_misnamed {
                kept.push(record);
            } else {
                let name = quote(&clean(&record.name));
                skipped.push(format!("{} ({name})", record.number));
            }
        }
        self.set_records(kept);
        if !skipped.is_empty() {
            self.remarks.notes.push(format!(
                "Skipped {} with no such user: {}.",
                count(skipped.len(), self.form.noun()),
                list_few(skipped)
            ));
        }
        Ok(users)
    }

    /// In a sheet, the rows of a user that say the same become one record.
    pub fn join_rows(&mut self) {
        let has_repeats = self.positions.len() < self.records.len();
        let Some(sheet) = self.form.sheet().filter(|_| has_repeats) else {
            return;
        };
        let records = join_each_users_rows(sheet, std::mem::take(&mut self.records));
        let joined = records.iter().map(|record| record.joined_rows.len()).sum();
        if joined > 0 {
            self.remarks.notes.push(format!(
                "Joined {} to the same user's first row.",
                count(joined, "more row")
            ));
        }
        self.set_records(records);
    }

    /// Finds the users and emails that stand twice, however far apart.
    pub fn mark_duplicates(&mut self) {
        let identities: Vec<Identity<'_>> = self.records.iter().map(FileRecord::identity).collect();
        let found = find_duplicates(&identities, self.form.place());
        for (record, duplicates) in self.records.iter_mut().zip(found) {
            if let Some(others) = duplicates.of_user {
                record.errors.push(Reason {
                    kind: Some(DUPLICATE_USER),
                    ..RecordError::DuplicateUser(others).full_message().into()
                });
            }
            record.rivals = duplicates.of_email;
        }
    }

    pub fn numbered(&self, number: usize) -> Option<&FileRecord> {
        let position = self
            .records
            .binary_search_by_key(&number, |record| record.number);
        self.records.get(position.ok()?)
    }

    /// The sheet and the row that a record was read from, or `None` in a JSON file.
    pub fn row_of(&self, record: &FileRecord) -> Option<(&Sheet, &Row)> {
        let sheet = self.form.sheet()?;
        Some((sheet, sheet.rows_of(record).next()?))
    }

    /// Such as "row 3" or "line 3".
    pub fn place_of(&self, record: &FileRecord) -> String {
        format!("{} {}", self.form.noun(), record.number)
    }

    pub fn position_of(&self, key: &str) -> Option<usize> {
        self.positions.get(key).copied()
    }
}

impl Form {
    /// What a record is called in a message.
    pub fn noun(&self) -> &'static str {
        match self {
            Self::Sheet(_) => "row",
            Self::Json => "record",
            Self::JsonLines => "line",
        }
    }

    pub fn sheet(&self) -> Option<&Sheet> {
        match self {
            Self::Sheet(sheet) => Some(sheet),
            Self::Json | Self::JsonLines => None,
        }
    }

    fn place(&self) -> Place {
        Place(match self {
            Self::Sheet(_) => "in row",
            Self::Json => "in record",
            Self::JsonLines => "in line",
        })
    }
}

/// The lines that are not blank, with their numbers.
fn filled_lines(text: &str) -> impl Iterator<Item = (usize, &str)> {
    (1..)
        .zip(text.lines())
        .filter(|(_, line)| !line.trim().is_empty())
}

fn is_json_lines(text: &str) -> bool {
    let mut lines = filled_lines(text);
    let (Some((_, first)), Some(_)) = (lines.next(), lines.next()) else {
        return false;
    };
    Json::parse(first).is_ok_and(|json| json.kind() == JsonType::Object)
}

fn json_list(text: &str) -> Result<Vec<FileRecord>> {
    let items = decode::parse_items(text, MAX_ROWS)?;
    Ok((1..)
        .zip(items)
        .map(|(number, item)| FileRecord::from_json(number, item))
        .collect())
}

fn json_lines(text: &str) -> Result<Vec<FileRecord>> {
    ensure!(
        filled_lines(text).count() <= MAX_ROWS,
        "it has more than the limit of {MAX_ROWS} lines; split it"
    );
    let mut records = Vec::new();
    for (number, line) in filled_lines(text) {
        let json = Json::parse(line).map_err(|error| {
            // Parsed again in its place, so that the message has the file's line number.
            Json::parse(&("\n".repeat(number - 1) + line))
                .err()
                .unwrap_or(error)
        })?;
        records.push(FileRecord::from_json(number, json));
    }
    Ok(records)
}

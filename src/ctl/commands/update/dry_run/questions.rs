//! What reading a file asks the directory, answered by dry runs.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::Result;
use serde_json::json;

use super::DryRuns;
use crate::{
    ctl::files::{
        FileRecord, Lookup, RecordFile,
        remarks::{Effect, UnreadLine},
    },
    rules::ErrorCode,
};

/// How many more names than the file has rows may be looked up, so that the questions never cost
/// much more than the preview.
const EXTRA_NAMES_ASKED: usize = 5000;
/// Each line of one user needs a request of its own, and a manager can be named in every note.
const LINES_TRIED_FOR_A_USER: usize = 5;

impl Lookup for DryRuns<'_> {
    async fn are_users(&self, records: &[FileRecord]) -> Result<Vec<bool>> {
        self.ask_about_names(records.iter()).await?;
        let is_user = |record| self.is_user(record) == Some(true);
        Ok(records.iter().map(is_user).collect())
    }
}

impl DryRuns<'_> {
    /// Finds out which of these records name a user. Each name is asked about only once.
    async fn ask_about_names(&self, records: impl Iterator<Item = &FileRecord>) -> Result<()> {
        let mut questions = BTreeMap::new();
        for record in records {
            if let Some(key) = &record.key
                && !self.known_names().contains_key(key)
            {
                questions.insert(key.clone(), json!({"userName": record.name}).to_string());
            }
        }
        let (keys, questions): (Vec<String>, Vec<String>) = questions.into_iter().unzip();
        for (key, result) in keys.into_iter().zip(self.ask(&questions).await?) {
            let is_user = result
                .err()
                .is_none_or(|failure| failure.has(ErrorCode::UserUnreadable));
            self.known_names().insert(key, is_user);
        }
        Ok(())
    }

    /// Whether the record names a user, or `None` if its name was not asked about.
    fn is_user(&self, record: &FileRecord) -> Option<bool> {
        match &record.key {
            Some(key) => self.known_names().get(key).copied(),
            None => Some(false),
        }
    }
}

/// What each line that was not read would do as a row. A line beyond the two limits above is
/// `Untried`. It stops the run, since it might change someone, unless it is inside quotes and has
/// too few cells to be a row.
pub async fn try_unread_lines(file: &RecordFile, dry_runs: &DryRuns<'_>) -> Result<Vec<Effect>> {
    let lines = &file.remarks.unread_lines;
    let mut full_first: Vec<&UnreadLine> = lines.iter().collect();
    full_first.sort_by_key(|line| !line.is_full);
    let most_names = file.records.len() + EXTRA_NAMES_ASKED;
    let mut names = HashSet::new();
    let asked: Vec<&FileRecord> = full_first
        .iter()
        .map(|line| &line.record)
        .take_while(|record| {
            names.insert(&record.key);
            names.len() <= most_names
        })
        .collect();
    let records = || asked.iter().copied();
    dry_runs.ask_about_names(records()).await?;

    let mut by_user: BTreeMap<&Option<String>, Vec<&str>> = BTreeMap::new();
    let of_users = records().filter(|record| dry_runs.is_user(record) == Some(true));
    for record in of_users.filter(|record| record.errors.is_empty()) {
        let user_lines = by_user.entry(&record.key).or_default();
        if user_lines.len() < LINES_TRIED_FOR_A_USER && !user_lines.contains(&&*record.json) {
            user_lines.push(&record.json);
        }
    }
    let mut effects = HashMap::new();
    for turn in 0..LINES_TRIED_FOR_A_USER {
        let tried = by_user
            .values()
            .filter_map(|user_lines| user_lines.get(turn));
        let tried: Vec<String> = tried.map(|json| (*json).to_owned()).collect();
        let results = dry_runs.ask(&tried).await?;
        for (json, result) in tried.into_iter().zip(results) {
            let effect = match result {
                Ok(success) if success.changed_fields.is_empty() => Effect::Nothing,
                Ok(_) => Effect::Change,
                Err(_) => Effect::Failure,
            };
            effects.insert(json, effect);
        }
    }

    let effect_of = |UnreadLine { record, .. }: &UnreadLine| match dry_runs.is_user(record) {
        Some(false) => Effect::NamesNobody,
        Some(true) if !record.errors.is_empty() => Effect::Failure,
        _ => *effects.get(&*record.json).unwrap_or(&Effect::Untried),
    };
    Ok(lines.iter().map(effect_of).collect())
}

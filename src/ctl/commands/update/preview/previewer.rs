//! Dry runs over the whole file: what each row would do, and an order in which the writes work.
//!
//! One request settles the emails of its own rows. A row that waits for an address from another
//! request's row comes back as `emailTaken`, whose `holder` says which row that is.

use std::collections::{BTreeMap, HashMap};

use anyhow::Result;
use futures_util::{StreamExt, TryStreamExt, stream};
use serde_json::json;

use super::{
    super::{
        batches,
        dry_run::{DRY_RUNS_AT_ONCE, DryRuns},
        explain,
    },
    Change, Preview,
};
use crate::ctl::{
    client::{Failure, RecordResult, Success},
    files::{FileRecord, RecordFile, record::json::replace_member},
    table::{gain_or_loss::gains_and_losses, values::FieldValue},
};

/// The sizes of the requests that ask again for values that an answer had no room for.
const SMALLER_BATCHES: [usize; 2] = [50, 1];

/// The groups of rows to preview first. Rows that ask for the same email go in one request, so that
/// the handler says who may have it. A row that has already failed is sent only if it is one of
/// those.
fn first_groups(file: &RecordFile) -> Vec<Vec<usize>> {
    let mut groups = Vec::new();
    let mut contests: BTreeMap<_, Vec<usize>> = BTreeMap::new();
    for (position, record) in file.records.iter().enumerate() {
        if record.rivals.is_some() {
            contests.entry(&record.address).or_default().push(position);
        } else if record.errors.is_empty() {
            groups.push(vec![position]);
        }
    }
    groups.extend(contests.into_values());
    groups
}

/// Builds a [`Preview`] from dry runs.
pub struct Previewer<'a> {
    file: &'a RecordFile,
    dry_runs: &'a DryRuns<'a>,
    preview: Preview,
    /// For the row of a user who holds an address, the row that fails only because it wants that
    /// address.
    waiters: HashMap<usize, usize>,
}

/// The results of one request, each with its record's position in the file.
type Results = Vec<(usize, RecordResult)>;

impl<'a> Previewer<'a> {
    pub async fn run(file: &'a RecordFile, dry_runs: &'a DryRuns<'a>) -> Result<Preview> {
        let mut previewer = Self {
            file,
            dry_runs,
            preview: Preview::default(),
            waiters: HashMap::new(),
        };
        previewer.preview_groups(first_groups(file)).await?;
        previewer.preview_chains().await?;
        let rings = previewer.take_rings();
        previewer.preview_groups(rings).await?;
        if dry_runs.shows_values() {
            previewer.fetch_missing_values().await?;
        }
        Ok(previewer.preview)
    }

    async fn preview_groups(&mut self, groups: Vec<Vec<usize>>) -> Result<()> {
        let batches = batches::pack_records(groups, self.file);
        let mut answers = send_all(self.file, self.dry_runs, batches, as_in_file);
        while let Some(results) = answers.try_next().await? {
            // An answer does not say which of its moves depend on each other, so they all stay
            // together.
            let mut moving = Vec::new();
            for (position, result) in results {
                self.note(position, result);
                if self.preview.moves_email(position) {
                    moving.push(position);
                } else if self.preview.changes.contains_key(&position) {
                    self.preview.order.push(vec![position]);
                }
            }
            self.preview.order.push(moving);
        }
        Ok(())
    }

    /// Previews the rows that wait for an address which another row frees. Such a row can be
    /// written in the same request as that one, or in any later request.
    async fn preview_chains(&mut self) -> Result<()> {
        let mut holders_and_waiters = Vec::new();
        let changing = self.preview.changes.keys();
        for &head in changing.filter(|head| self.preview.moves_email(**head)) {
            let mut holder = head;
            while let Some(waiter) = self.waiters.remove(&holder) {
                holders_and_waiters.push((holder, waiter));
                holder = waiter;
            }
        }
        let groups = holders_and_waiters.iter().map(|(_, waiter)| vec![*waiter]);
        let batches = batches::pack_records(groups, self.file);
        let results = self.preview_with_free_emails(batches).await?;
        for ((holder, _), (waiter, result)) in holders_and_waiters.into_iter().zip(results) {
            if self.preview.moves_email(holder) {
                self.note(waiter, result);
                self.preview.order.push(vec![waiter]);
            }
        }
        Ok(())
    }

    /// Takes out the rows that wait for each other's addresses in a circle.
    fn take_rings(&mut self) -> Vec<Vec<usize>> {
        let mut rings = Vec::new();
        let mut starts: Vec<usize> = self.waiters.keys().copied().collect();
        starts.sort_unstable();
        for start in starts {
            let mut line = Vec::new();
            let mut holder = start;
            while let Some(waiter) = self.waiters.remove(&holder) {
                line.push(waiter);
                holder = waiter;
            }
            if line.last() == Some(&start) {
                rings.push(line);
            }
        }
        rings
    }

    async fn fetch_missing_values(&mut self) -> Result<()> {
        // An answer about one record has room for its values, so they were never asked for if it
        // lacks them.
        if let Some(&first) = self.lacking_values().first() {
            self.preview_again(&[first], 1).await?;
            let change = self.preview.changes.get(&first);
            if change.is_some_and(|change| change.values.is_empty()) {
                self.dry_runs.note_dropped_parameters();
                return Ok(());
            }
        }
        for size in SMALLER_BATCHES {
            self.preview_again(&self.lacking_values(), size).await?;
        }
        Ok(())
    }

    fn lacking_values(&self) -> Vec<usize> {
        let changes = self.preview.changes.iter();
        let lacking = changes.filter(|(_, change)| change.lacks_values());
        lacking.map(|(position, _)| *position).collect()
    }

    async fn preview_again(&mut self, positions: &[usize], size: usize) -> Result<()> {
        let (moving, staying): (Vec<usize>, Vec<usize>) = positions
            .iter()
            .partition(|position| self.preview.moves_email(**position));
        let batches = self.small_batches(&moving, size);
        let mut results = self.preview_with_free_emails(batches).await?;
        let batches = self.small_batches(&staying, size);
        let answers = send_all(self.file, self.dry_runs, batches, as_in_file);
        results.extend(answers.try_concat().await?);
        for (position, result) in results {
            self.note(position, result);
        }
        Ok(())
    }

    fn small_batches(&self, positions: &[usize], size: usize) -> Vec<Vec<usize>> {
        let pack = |chunk: &[usize]| batches::pack_records([chunk.to_vec()], self.file);
        positions.chunks(size).flat_map(pack).collect()
    }

    /// A dry run cannot see that an address will have become free. So each row asks for one that
    /// nobody has, and its own is put back into the result.
    async fn preview_with_free_emails(&self, batches: Vec<Vec<usize>>) -> Result<Results> {
        let answers = send_all(self.file, self.dry_runs, batches, with_free_email);
        let mut results = answers.try_concat().await?;
        for (position, result) in &mut results {
            if let Ok(success) = result
                && let Some(email) = success.changes.get_mut("email")
            {
                email.new =
                    FieldValue::Text(self.file.records.get(*position).and_then(FileRecord::email));
            }
        }
        Ok(results)
    }

    /// Notes a record's result, in place of whatever was known of it.
    fn note(&mut self, position: usize, result: RecordResult) {
        let Some(record) = self.file.records.get(position) else {
            return;
        };
        if !record.errors.is_empty() {
            return;
        }
        self.preview.changes.remove(&position);
        self.preview.failures.remove(&position);
        self.preview.warnings.remove(&position);
        match result {
            Ok(success) => self.note_success(position, record, success),
            Err(failure) => self.note_failure(position, record, &failure),
        }
    }

    fn note_success(&mut self, position: usize, record: &FileRecord, success: Success) {
        let doubts = record.doubts.iter();
        let voiced = doubts.filter(|doubt| doubt.matters_for(&success.changed_fields));
        let mut warnings: Vec<String> = voiced.map(|doubt| doubt.message.clone()).collect();
        warnings.extend(record.warnings.iter().cloned().chain(success.warnings));
        if !warnings.is_empty() {
            self.preview.warnings.insert(position, warnings);
        }
        if success.changed_fields.is_empty() {
            return;
        }
        let change = Change {
            id: success.id,
            // The answer gives the version that the user would have after the change.
            version: success.version.saturating_sub(1),
            fields: success.changed_fields,
            values: success.changes.into_iter().collect(),
            access: success.access.as_ref().map(gains_and_losses),
        };
        self.preview.changes.insert(position, change);
    }

    fn note_failure(&mut self, position: usize, record: &FileRecord, failure: &Failure) {
        if let [only] = failure.errors.as_slice()
            && let Some(key) = &only.holder
            && let Some(holder) = self.file.position_of(key)
        {
            self.waiters.insert(holder, position);
        }
        let sheet = self.file.form.sheet();
        if sheet.is_some_and(|sheet| !sheet.reader.columns.removes_access()) {
            let hints = failure.errors.iter().filter_map(explain::sheet_hint);
            self.preview.hints.extend(hints);
        }
        let reasons = explain::reasons(self.file, record, failure);
        self.preview.failures.insert(position, reasons);
    }
}

fn as_in_file(record: &FileRecord) -> String {
    if record.errors.is_empty() {
        record.json.to_string()
    } else {
        json!({"email": record.address}).to_string()
    }
}

fn with_free_email(record: &FileRecord) -> String {
    let free = format!("{:016x}@preview.invalid", fastrand::u64(..));
    replace_member(&record.json, "email", Some(&json!(free)))
}

/// Each request's results, in the order of the batches.
fn send_all<'a>(
    file: &'a RecordFile,
    dry_runs: &'a DryRuns<'a>,
    batches: Vec<Vec<usize>>,
    json_of: fn(&FileRecord) -> String,
) -> stream::BoxStream<'a, Result<Results>> {
    let rows: usize = batches.iter().map(Vec::len).sum();
    dry_runs.bar.inc_length(rows as u64);
    let send = move |batch: Vec<usize>| async move {
        let in_batch = batch
            .iter()
            .filter_map(|position| file.records.get(*position));
        let records: Vec<String> = in_batch.map(json_of).collect();
        let results = dry_runs.send(&records).await?;
        Ok(batch.into_iter().zip(results).collect())
    };
    let answers = stream::iter(batches).map(send);
    answers.buffered(DRY_RUNS_AT_ONCE).boxed()
}

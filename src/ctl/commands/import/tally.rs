//! What an import prints about its users.

use std::collections::HashMap;

use anyhow::Result;
use indicatif::ProgressBar;

use crate::{
    ctl::{
        table::{Table, import::ImportPlan},
        terminal::{list_some, print_line, print_note},
    },
    plan::Outcome,
    rules::Record,
    text::quote,
};

/// Prints each user's errors and warnings as the import goes, and counts the outcomes.
pub struct Tally {
    pub bar: ProgressBar,
    pub has_rows: bool,
    /// The warnings about doubtful values, by record index.
    pub doubts: HashMap<usize, Vec<String>>,
    pub created: Vec<String>,
    pub existing: Vec<String>,
    pub failed: usize,
}

impl Tally {
    pub fn add(&mut self, plan: &ImportPlan, record: &Record, outcome: &Outcome) {
        self.bar.inc(1);
        match outcome {
            Outcome::Written(write) => {
                self.created.push(quoted_name(record));
                let mut warnings = plan.warning_messages(record, &write.warnings);
                warnings.extend(self.doubts.remove(&record.index).unwrap_or_default());
                self.print("warning", record, &warnings);
            }
            Outcome::Unchanged { .. } => {
                self.existing.push(quoted_name(record));
                self.print("warning", record, plan.namesake_warning(record).as_slice());
            }
            Outcome::Failed(errors) => {
                self.failed += 1;
                self.print("error", record, &plan.error_messages(record, errors));
            }
            // This cannot happen, since an import sets no limit.
            Outcome::Held(..) => self.failed += 1,
        }
    }

    pub fn print(&self, level: &str, record: &Record, messages: &[String]) {
        for message in messages {
            let place = if self.has_rows {
                format!("row {}", record.index)
            } else {
                format!("users[{}]", record.index)
            };
            let line = format!("{level}: {place} {}: {message}", quoted_name(record));
            self.bar.suspend(|| print_note(line));
        }
    }

    pub fn print_totals(&self, table: &Table, dry_run: bool) -> Result<()> {
        if !self.existing.is_empty() {
            let names = list_some(&self.existing);
            print_line(format_args!(
                "Left alone, because they already exist: {names}"
            ))?;
        }
        let (created, existing, failed) = (self.created.len(), self.existing.len(), self.failed);
        if !dry_run {
            return print_line(format_args!(
                "Users in {table}: {created} created, {existing} already existed, {failed} failed."
            ));
        }
        if created > 0 {
            print_line(format_args!("To create: {}", list_some(&self.created)))?;
        }
        print_line(format_args!(
            "Users in {table}: {created} to create, {existing} already existing, {failed} failing."
        ))?;
        print_line("This was a dry run, so nothing was written.")
    }
}

fn quoted_name(record: &Record) -> String {
    quote(record.sent_name.as_deref().unwrap_or_default())
}

//! The preview and the outcome, for a person.

mod list;

use std::{cmp::Reverse, collections::BTreeMap, fmt::Display};

use anyhow::Result;
pub use list::Screen;
use list::{LINES_SHOWN, counted_lines, tally};

use super::{
    explain,
    preview::Preview,
    write::{Progress, State},
};
use crate::{
    ctl::{
        files::{Reason, sheet::cell},
        table::{
            access::{self, Action, Step},
            values::{FieldValue, ValueChange},
        },
        terminal::{count, print_line},
    },
    rules::Limits,
};

const ACCESS_LEFT: &str = "would lock someone or remove a role";

/// A change of a field other than access, which has a list of its own.
struct Detail<'a> {
    position: usize,
    path: &'a str,
    old: &'a str,
    new: &'a str,
}

impl Screen<'_> {
    pub fn preview(&self, preview: &Preview, limits: Limits) -> Result<()> {
        self.summary(preview, limits)?;
        let fields = preview.changes.values().flat_map(|change| &change.fields);
        self.list("Fields", counted_lines(tally(fields)))?;
        self.details(preview)?;
        self.access(preview, limits)?;

        let mut warnings = self.file.remarks.warnings.clone();
        warnings.extend(self.lines_by_row(&preview.warnings));
        self.list("Warnings", warnings)?;
        self.failures(preview)?;
        let mut hints = preview.hints.clone();
        hints.extend(self.hints(preview.failures.keys().copied()));
        self.list("Hints", hints.into_iter().collect())?;
        print_line("")
    }

    pub fn outcome(&self, preview: &Preview, progress: &Progress) -> Result<()> {
        let unseen = progress.count(|state| *state == State::WrittenUnseen);
        if unseen > 0 {
            let users = count(unseen, "user");
            print_line(format_args!(
                "A request whose answer was lost changed {users}. The log has its id."
            ))?;
        }
        let mut failed = Vec::new();
        let mut unconfirmed = Vec::new();
        for (position, problem) in progress.problems() {
            let line = self.about(position, problem.messages.join(" "));
            match progress.get(position) {
                State::NeverConfirmed(_) => unconfirmed.push(line),
                _ => failed.push(line),
            }
        }
        let already_done = progress.count(|state| *state == State::AlreadyDone);
        let failed_in_all = preview.failures.len() + failed.len();
        let not_confirmed = progress.count_unconfirmed();
        let not_written = progress.count(|state| *state == State::NotWritten);
        let failures =
            self.naming_all_if_undoing(progress.problems().map(|(position, _)| position));
        failures.list("Failures since the preview", failed)?;
        failures.list("Not confirmed", unconfirmed)?;
        self.list(
            "Hints",
            self.hints(progress.problems().map(|(position, _)| position)),
        )?;

        let failed_to_take_away = |(position, _): &(usize, _)| {
            let change = preview.changes.get(position);
            matches!(progress.get(*position), State::Failed(_))
                && change.is_some_and(|change| change.locks_or_removes_role())
        };
        let access_left =
            preview.access_left.len() + progress.problems().filter(failed_to_take_away).count();
        let changed = unseen + progress.count(|state| *state == State::Written);
        let mut totals = format!("{} changed", count(changed, "user"));
        if already_done > 0 {
            totals += " for certain";
        }
        for (rows, what) in [
            (
                already_done,
                "already had the new values, from a repeated request or from someone else",
            ),
            (
                failed_in_all,
                &format!("failed{}", access_remark(access_left)),
            ),
            (not_confirmed, "sent but not confirmed"),
            (not_written, "not written"),
        ] {
            if rows > 0 {
                totals += &format!(", {rows} {what}");
            }
        }
        print_line(format_args!("{totals}."))
    }

    fn summary(&self, preview: &Preview, limits: Limits) -> Result<()> {
        let records = &self.file.records;
        let (changing, failing) = (preview.changes.len(), preview.failures.len());
        print_line(format_args!(
            "{}: {changing} to change{}, {} unchanged, {failing} failing{}.",
            count(records.len(), self.file.form.noun()),
            limit_remark(limits.max_changes),
            records.len() - changing - failing,
            access_remark(preview.access_left.len()),
        ))?;
        for note in &self.file.remarks.notes {
            print_line(note)?;
        }
        if records.iter().any(|record| record.has_blanks) {
            print_line("A blank cell keeps the stored value; (none) clears it.")?;
        }
        let passed_on = preview.addresses_passed_on();
        if passed_on > 0 {
            print_line(format_args!(
                "{} would take an email address that another user has now. Check that the column \
                 has not shifted.",
                count(passed_on, "user")
            ))?;
        }
        Ok(())
    }

    fn details(&self, preview: &Preview) -> Result<()> {
        let mut details = Vec::new();
        for (position, change) in &preview.changes {
            details.extend(
                change
                    .values
                    .iter()
                    .filter_map(|(path, values)| Detail::of(*position, path, values)),
            );
        }
        let mut repeated = tally(details.iter().map(Detail::to_string));
        repeated.retain(|(_, times)| *times > 1);
        repeated.sort_by_key(|(_, times)| Reverse(*times));
        self.list("The same change for several users", counted_lines(repeated))?;

        let details = self.take_turns(details, |detail| detail.path);
        let lines = details
            .iter()
            .map(|detail| self.about(detail.position, detail));
        self.list("Values", lines.collect())
    }

    fn access(&self, preview: &Preview, limits: Limits) -> Result<()> {
        let mut affected: Vec<(usize, &[Step])> = Vec::new();
        for (position, change) in &preview.changes {
            if let Some(steps) = &change.access {
                affected.push((*position, steps));
            }
        }
        // If the list is cut short, those who gain something are the ones to see.
        affected.sort_by_key(|(_, steps)| steps.first().map(|step| step.action));
        let line = |(position, steps): &(usize, &[Step])| match steps {
            [] => self.about(*position, "has more changes than an answer has room for"),
            _ => self.about(*position, access::describe(steps)),
        };
        let title = format!(
            "Access of {}{}",
            count(affected.len(), "user"),
            limit_remark(limits.max_access_changes)
        );
        self.list(&title, affected.iter().map(line).collect())?;

        let in_all = tally(affected.iter().flat_map(|(_, steps)| *steps));
        if affected.len() > LINES_SHOWN || in_all.iter().any(|(_, times)| *times > 1) {
            self.list("Access in all", counted_lines(in_all))?;
        }
        Ok(())
    }

    fn failures(&self, preview: &Preview) -> Result<()> {
        let screen = self.naming_all_if_undoing(preview.failures.keys().copied());
        let mut urgent = Vec::new();
        let mut others = Vec::new();
        for (position, reasons) in &preview.failures {
            let why = self.why(*position, reasons);
            match preview.access_left.get(position) {
                Some(steps) => {
                    urgent.push(self.about(*position, format!("{}. {why}", describe_left(steps))))
                }
                None => others.push((reasons.first(), self.about(*position, why))),
            }
        }
        let title = if urgent.is_empty() {
            "Failures"
        } else {
            "Other failures"
        };
        screen.list(&format!("Failures that {ACCESS_LEFT}"), urgent)?;

        let mut causes = tally(preview.failures.values().flatten().map(Reason::cause));
        if preview.failures.len() > LINES_SHOWN || causes.iter().any(|(_, times)| *times > 2) {
            causes.sort_by_key(|(_, times)| Reverse(*times));
            self.list("Causes of failure", counted_lines(causes))?;
        }
        let others = screen.take_turns(others, |(reason, _)| reason.map(Reason::cause));
        screen.list(title, others.into_iter().map(|(_, line)| line).collect())
    }

    /// With the row's doubts, since one of them may be the cause.
    fn why(&self, position: usize, reasons: &[Reason]) -> String {
        let mut sentences: Vec<String> = reasons.iter().map(Reason::to_string).collect();
        if let Some(record) = self.file.records.get(position) {
            sentences.extend(record.doubts.iter().map(|doubt| doubt.message.clone()));
        }
        sentences.join(" ")
    }

    fn hints(&self, failing: impl Iterator<Item = usize>) -> Vec<String> {
        let records = failing.filter_map(|position| self.file.records.get(position));
        explain::file_hints(self.file, records)
            .into_iter()
            .collect()
    }

    /// Everyone whom an undo file does not put back must be named.
    fn naming_all_if_undoing(&self, failing: impl Iterator<Item = usize>) -> Self {
        let mut records = failing.filter_map(|position| self.file.records.get(position));
        Self {
            full: self.full || records.any(|record| record.undone_run().is_some()),
            ..*self
        }
    }

    fn lines_by_row(&self, by_row: &BTreeMap<usize, Vec<String>>) -> Vec<String> {
        by_row
            .iter()
            .map(|(position, messages)| self.about(*position, messages.join(" ")))
            .collect()
    }
}

impl<'a> Detail<'a> {
    fn of(position: usize, path: &'a str, change: &'a ValueChange) -> Option<Self> {
        let (FieldValue::Text(old), FieldValue::Text(new)) = (&change.old, &change.new) else {
            return None;
        };
        if path == "programAdminRoleId" {
            return None;
        }
        let shown = |text: &'a Option<String>| text.as_deref().unwrap_or(cell::NONE);
        Some(Self {
            position,
            path,
            old: shown(old),
            new: shown(new),
        })
    }
}

impl Display for Detail<'_> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}: {} → {}", self.path, self.old, self.new)
    }
}

fn describe_left(steps: &[Step]) -> String {
    let describe = |step: &Step| match step.action {
        Action::Locked => "stays unlocked".to_owned(),
        _ => format!("keeps {}", step.subject()),
    };
    let locks_first: Vec<String> = steps.iter().rev().map(describe).collect();
    locks_first.join(", ")
}

fn access_remark(rows: usize) -> String {
    match rows {
        0 => String::new(),
        _ => format!(" ({rows} of them {ACCESS_LEFT})"),
    }
}

fn limit_remark(limit: Option<u64>) -> String {
    limit
        .map(|limit| format!(" (the limit is {limit})"))
        .unwrap_or_default()
}

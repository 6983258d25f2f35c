//! The preview and the outcome, for a person.

mod hints;
mod list;

use std::{cmp::Reverse, collections::BTreeSet};

use anyhow::Result;
pub use list::Screen;
use list::{LINES_SHOWN, counted_lines, tally};

use super::{
    explain::STALE,
    preview::{Handovers, Preview},
    write::{Progress, State},
};
use crate::{
    ctl::{
        files::{Reason, sheet::cell},
        table::{
            gain_or_loss::{self, Action, GainOrLoss},
            values::{FieldValue, ValueChange},
        },
        terminal::{count, print_line},
    },
    rules::Limits,
};

const ACCESS_LEFT: &str = "would lock someone or remove a role";

impl Screen<'_> {
    pub fn preview(&self, preview: &Preview, limits: Limits) -> Result<()> {
        self.summary(preview, limits)?;
        let fields = preview.changes.values().flat_map(|change| &change.fields);
        self.list("Fields", counted_lines(tally(fields)))?;
        self.details(preview)?;
        self.access(preview, limits)?;

        let mut warnings = self.file().remarks.warnings.clone();
        for (position, messages) in &preview.warnings {
            warnings.push(self.about(*position, messages.join(" ")));
        }
        self.list("Warnings", warnings)?;
        self.failures(preview)?;
        let mut reasons = preview.failures.values().flatten();
        let are_stale = reasons.any(|reason| reason.kind == Some(STALE));
        let failing = preview.failures.keys().copied();
        let mut hints = self.hints(failing.clone(), are_stale);
        hints.extend(preview.hints.iter().cloned());
        self.naming_all_if_undoing(failing).list("Hints", hints)?;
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
        let failing = || progress.problems().map(|(position, _)| position);
        let failures = self.naming_all_if_undoing(failing());
        failures.list("Failures since the preview", failed)?;
        failures.list("Not confirmed", unconfirmed)?;
        failures.list("Hints", self.hints(failing(), false))?;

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
        let had_values = "already had the new values, from a repeated request or from someone else";
        let failed = format!("failed{}", access_remark(access_left));
        for (rows, what) in [
            (already_done, had_values),
            (failed_in_all, &failed),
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
        let records = &self.file().records;
        let changing = preview.changes.len();
        let failing = preview.failures.len();
        print_line(format_args!(
            "{}: {changing} to change{}, {} unchanged, {failing} failing{}.",
            count(records.len(), self.file().form.noun()),
            limit_remark(limits.max_changes),
            records.len() - changing - failing,
            access_remark(preview.access_left.len()),
        ))?;
        for note in &self.file().remarks.notes {
            print_line(note)?;
        }
        if records.iter().any(|record| record.has_blanks) {
            print_line("A blank cell keeps the stored value; (none) clears it.")?;
        }
        let passed_on = Handovers::of(preview).takers().len();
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
            for (path, values) in &change.values {
                details.extend(describe_value(path, values).map(|line| (*position, path, line)));
            }
        }
        let mut repeated = tally(details.iter().map(|(.., line)| line));
        repeated.retain(|(_, times)| *times > 1);
        repeated.sort_by_key(|(_, times)| Reverse(*times));
        self.list("The same change for several users", counted_lines(repeated))?;

        let details = self.take_turns(details, |(_, path, _)| *path).into_iter();
        let lines = details.map(|(position, _, line)| self.about(position, line));
        self.list("Values", lines.collect())
    }

    fn access(&self, preview: &Preview, limits: Limits) -> Result<()> {
        let mut affected: Vec<(usize, &[GainOrLoss])> = Vec::new();
        for (position, change) in &preview.changes {
            if let Some(steps) = &change.access {
                affected.push((*position, steps));
            }
        }
        // If the list is cut short, those who gain something are the ones to see.
        affected.sort_by_key(|(_, steps)| steps.first().map(|step| step.action));
        let line = |(position, steps): &(usize, &[GainOrLoss])| match steps {
            [] => self.about(*position, "has more changes than an answer has room for"),
            _ => self.about(*position, gain_or_loss::describe(steps)),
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
            let Some(record) = self.file().records.get(*position) else {
                continue;
            };
            let why = record.why_it_fails(reasons.iter().map(Reason::to_string));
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

        let distinct =
            |reasons: &Vec<Reason>| BTreeSet::from_iter(reasons.iter().map(Reason::cause));
        let mut causes = tally(preview.failures.values().flat_map(distinct));
        if preview.failures.len() > LINES_SHOWN || causes.iter().any(|(_, times)| *times > 2) {
            causes.sort_by_key(|(_, times)| Reverse(*times));
            self.list("Causes of failure", counted_lines(causes))?;
        }
        let others = screen.take_turns(others, |(reason, _)| reason.map(Reason::cause));
        screen.list(title, others.into_iter().map(|(_, line)| line).collect())
    }

    /// A screen that cuts no list short, if a failing record is from an undo file. Everyone whom
    /// that does not put back must be named.
    fn naming_all_if_undoing(&self, failing: impl Iterator<Item = usize>) -> Self {
        let mut records = failing.filter_map(|position| self.file().records.get(position));
        Self {
            full: self.full || records.any(|record| record.undone_run.is_some()),
            ..*self
        }
    }
}

/// A line with the old and new value of a profile field. It is `None` for a field of access, since
/// those have a list of their own.
fn describe_value(path: &str, change: &ValueChange) -> Option<String> {
    let (FieldValue::Text(old), FieldValue::Text(new)) = (&change.old, &change.new) else {
        return None;
    };
    let [old, new] = [old, new].map(|text| text.as_deref().unwrap_or(cell::NONE));
    (path != "programAdminRoleId").then(|| format!("{path}: {old} → {new}"))
}

fn describe_left(steps: &[GainOrLoss]) -> String {
    let describe = |step: &GainOrLoss| match step.action {
        Action::Locked => "stays unlocked".to_owned(),
        _ => format!("keeps {}", step.entitlement),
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
    limit.map_or_else(String::new, |limit| format!(" (the limit is {limit})"))
}

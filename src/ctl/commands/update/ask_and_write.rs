//! What follows the preview: the checks, the question, the writes and the command's result.

use anyhow::{Result, bail, ensure};

use super::{
    explain,
    failures_file::FailuresFile,
    flags::STRICT_STOPS,
    preview::Preview,
    previewed::Previewed,
    screen::Screen,
    undo_saver::{Run, UndoSaver},
    write::{Progress, Writer},
};
use crate::ctl::{
    client::{CallError, Cause},
    files::RecordFile,
    table::gain_or_loss::{GainOrLoss, warn_of_regained},
    terminal::{can_ask, confirm, count, list_some, print_line, print_note, print_warning},
};

const DROPS_PARAMETERS: &str = "something in front of the function drops a part of the query, and \
                                must be set to pass all of it on";

impl Previewed<'_> {
    pub fn refuse_unsafe_run(&self) -> Result<()> {
        if self.stack.is_older
            && let Some(feature) = self.flags.needs_new_stack(&self.file)
        {
            bail!(
                "the stack at {} is older than this usersctl, and does not support {feature}; \
                 deploy the current version first",
                self.endpoint
            );
        }
        if self.stack.drops_parameters
            && let Some(flag) = self.flags.needs_whole_query()
        {
            bail!("nothing was written, since {flag} cannot work: {DROPS_PARAMETERS}");
        }
        // Nobody reads a scheduled job's warnings.
        let warnings = &self.file.remarks.warnings;
        if self.flags.strict && !warnings.is_empty() {
            bail!("{STRICT_STOPS}: {}", warnings.join(" "));
        }
        Ok(())
    }

    /// Shows the preview, asks, and writes. `run` is `None` in a dry run.
    pub async fn show_and_write(
        &self,
        run: Option<Run>,
        failures: &FailuresFile<'_>,
    ) -> Result<()> {
        let Self { file, preview, .. } = self;
        let limits = self.flags.limits().or(self.stack.limits);
        Screen::of(self).preview(preview, limits)?;
        self.warn_before_asking();
        let nothing_written = Progress::default();
        failures.write(file, preview, &nothing_written)?;
        if let Some(hold) = limits.exceeded_by(preview.counts()) {
            let excess = explain::hold(hold, self.flags.limits(), file.form.noun());
            bail!("held, and nothing was written: {excess}");
        }
        let Some(run) = run else {
            print_line("This was a dry run, so nothing was written.")?;
            return self.expect_no_failures(&nothing_written);
        };

        let mut undo_saver = self.stack.shows_values().then(|| UndoSaver::new(self, run));
        if preview.changes.is_empty() {
            print_line("There is nothing to change.")?;
            if let Some(undo_saver) = undo_saver {
                undo_saver.close(&nothing_written);
            }
            return self.expect_no_failures(&nothing_written);
        }
        self.ask()?;
        if let Some(undo_saver) = &mut undo_saver {
            undo_saver.save()?;
        }
        self.write(undo_saver, failures).await
    }

    fn warn_before_asking(&self) {
        warn_of_regained(&regained_by_undoing(&self.file, &self.preview));
        if self.flags.url.is_none() && self.location.table_name().is_some() {
            print_warning(
                "without --url, this writes directly to the table, so the stack's limits do not \
                 apply. Use --url, or set --max-access-changes and --max-changes.",
            );
        }
        if self.stack.is_older {
            print_warning(
                "the stack is older than this usersctl, so the preview cannot show old and new \
                 values, and no undo file is saved. Deploy the current version to get both.",
            );
        }
        if self.stack.drops_parameters {
            print_warning(format_args!(
                "the preview cannot show old and new values, and no undo file is saved: \
                 {DROPS_PARAMETERS}."
            ));
        }
        if !self.lost_values.is_empty() {
            let lost = self.lost_values.iter();
            let values = list_some(lost.map(|lost| format!("{} {}", lost.path, lost.value)));
            print_warning(format_args!(
                "the undo file cannot give back what is no longer in the catalog: {values}."
            ));
        }
    }

    fn ask(&self) -> Result<()> {
        let changes = self.preview.changes.values();
        let endpoint = self.endpoint;
        if self.flags.yes {
            return Ok(());
        }
        ensure!(
            can_ask(),
            "nothing was written, because there is no terminal to ask on; add --yes to write"
        );
        let users = count(changes.len(), "user");
        let gaining = match changes.filter(|change| change.may_give_access()).count() {
            0 => "none gains".to_owned(),
            1 => "1 gains".to_owned(),
            several => format!("{several} gain"),
        };
        let question = format!("Change {users} in {endpoint}, of whom {gaining} access?");
        let is_confirmed = confirm(&question)?;
        ensure!(is_confirmed, "cancelled; nothing was written");
        Ok(())
    }

    /// Writes the changes, and says what is known about them however the writing ends.
    async fn write(
        &self,
        undo_saver: Option<UndoSaver<'_>>,
        failures: &FailuresFile<'_>,
    ) -> Result<()> {
        let Self { file, preview, .. } = self;
        let writer = Writer::new(self, undo_saver.as_ref().map(UndoSaver::run_id));
        let mut progress = Progress::of(preview);
        let ended = writer.run(&mut progress).await;

        // The totals come first, since the files can fail: Excel locks one that it has open.
        let printed = Screen::of(self).outcome(preview, &progress);
        match undo_saver {
            Some(undo_saver) => undo_saver.close(&progress),
            None => print_note(
                "On this stack, the request ids cannot cover answers that were lost or a run that \
                 was interrupted. For usersctl history and undo, select with --by and --since \
                 instead.",
            ),
        }
        if progress.count_unconfirmed() > 0 {
            print_note(
                "Wait 60 seconds before you put anything back: until then, a row that was not \
                 confirmed can still be written.",
            );
        }
        let saved = failures.write(file, preview, &progress);
        let reported = printed.and(saved);
        if let Err(error) = &reported {
            print_note(format_args!("error: {error:#}"));
        }
        self.conclude(&progress, ended)?;
        ensure!(
            reported.is_ok(),
            "the changes were written, but the report was not"
        );
        Ok(())
    }

    /// The command's result. An error says what to do next.
    fn conclude(&self, progress: &Progress, ended: Result<()>) -> Result<()> {
        let changed_by_others = progress.changed_by_others();
        if !changed_by_others.is_empty() {
            let positions = changed_by_others.iter();
            let names = positions.filter_map(|position| self.file.records.get(*position));
            let stopped = ended.map_or_else(|cause| format!("{cause:#}. "), |()| String::new());
            bail!(
                "{stopped}{} changed since the preview: {}. Someone must look at them first, \
                 because sending this file again would overwrite those changes",
                count(changed_by_others.len(), "user"),
                list_some(names.map(|record| record.name.trim()))
            );
        }
        match ended {
            Err(cause) if progress.is_finished() => bail!("{cause:#}, after the last row was sent"),
            Err(cause) if is_table_unusable(&cause) => {
                bail!("{cause:#}. Once that is fixed, run the same command again to finish")
            }
            Err(cause) => bail!("{cause:#}. Run the same command again to finish"),
            Ok(()) => self.expect_no_failures(progress),
        }
    }

    fn expect_no_failures(&self, progress: &Progress) -> Result<()> {
        let next_step = match &self.flags.failures {
            Some(path) => format!(
                "fix {} and send that. Repeat this command's flags, apart from --failures, --sheet \
                 and --header-row",
                path.display()
            ),
            None => "--failures FILE saves them for fixing".to_owned(),
        };
        let failed = self.preview.failures.len() + progress.problems().count();
        let rows = count(failed, self.file.form.noun());
        ensure!(failed == 0, "{rows} failed; {next_step}");
        Ok(())
    }
}

fn is_table_unusable(error: &anyhow::Error) -> bool {
    let failed_call = error.downcast_ref::<CallError>();
    failed_call.is_some_and(|call| call.cause == Cause::TableUnusable)
}

/// The users to whom the records of an undo file give access.
fn regained_by_undoing(file: &RecordFile, preview: &Preview) -> Vec<(String, Vec<GainOrLoss>)> {
    let mut regained = Vec::new();
    for (position, change) in &preview.changes {
        if change.may_give_access()
            && let Some(record) = file.records.get(*position)
            && record.undone_run.is_some()
        {
            regained.push((record.name.clone(), change.gains()));
        }
    }
    regained
}

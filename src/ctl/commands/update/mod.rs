//! `usersctl update`: read a file, preview it, ask, and write. Every rule is the handler's.
//!
//! `dry_run` asks the endpoint, `preview` makes of that what the file would do, and `screen` shows
//! it. Then `way_back` saves the undo file, and `write` sends the rows.

mod batches;
mod dry_run;
mod explain;
mod failures_file;
mod flags;
mod preview;
mod screen;
mod way_back;
mod write;

use anyhow::{Context, Result, bail, ensure};
use dry_run::{DryRuns, PreviewFailed, Stack, try_unread_lines};
use failures_file::FailuresFile;
pub use flags::Update;
use preview::Preview;
use screen::Screen;
use tokio::sync::SetOnce;
use way_back::{LostValues, Run, WayBack, find_lost_values};
use write::{Progress, Writer};

use crate::ctl::{
    client::{Endpoint, Remote},
    files::{RecordFile, input},
    table::{Location, Table, access, sample},
    terminal::{can_ask, confirm, count, list_some, print_line, print_note, print_warning},
};

const STRICT_STOPS: &str = "--strict stops the run, and nothing was written";

/// A file, where it goes, and what it would do there.
struct Previewed<'a> {
    file: RecordFile,
    endpoint: &'a Endpoint,
    stack: Stack,
    preview: Preview,
    lost_values: LostValues,
}

impl Update {
    pub async fn run(&self, location: &Location) -> Result<()> {
        self.check_paths()?;
        let failures_file = FailuresFile::new(self.failures.as_deref())?;
        let bytes = self.read_bytes(&failures_file)?;
        let endpoint = self.connect(location).await?;
        let dry_runs = DryRuns::new(&endpoint, self.strict)?;
        let file = match self.read(bytes, &dry_runs).await {
            Err(error) if error.is::<PreviewFailed>() => return Err(error),
            file => file.with_context(|| self.cannot_read())?,
        };
        // Before the preview, which would be out of date if another command were still writing.
        let start_run = || Run::resume_or_start(&location.data, &endpoint.identity(), &file);
        let run = (!self.dry_run).then(start_run).transpose()?;
        let previewed = self.preview(file, &endpoint, dry_runs).await?;
        let Previewed {
            file,
            stack,
            preview,
            lost_values,
            ..
        } = &previewed;

        let limits = self.limits().or(stack.limits);
        self.screen(file).preview(preview, limits)?;
        self.warn_before_asking(location, &previewed);
        failures_file.write(file, preview, &Progress::default())?;
        if let Some(hold) = limits.exceeded_by(preview.counts()) {
            bail!(
                "held, and nothing was written: {}",
                explain::hold(hold, file.form.noun())
            );
        }
        let Some(run) = run else {
            print_line("This was a dry run, so nothing was written.")?;
            return self.expect_no_failures(file, preview.failures.len());
        };

        let mut way_back = (!stack.is_older).then(|| WayBack::new(self, location, run));
        if preview.changes.is_empty() {
            print_line("There is nothing to change.")?;
            if let Some(way_back) = way_back {
                way_back.close(&Progress::default());
            }
            return self.expect_no_failures(file, preview.failures.len());
        }
        self.ask(preview, &endpoint)?;
        if let Some(way_back) = &mut way_back {
            way_back.save(file, preview, lost_values)?;
        }
        self.write(&previewed, way_back, &failures_file).await
    }

    fn read_bytes(&self, failures_file: &FailuresFile<'_>) -> Result<Vec<u8>> {
        let bytes = input::read_bytes(&self.input.file);
        if input::is_standard_input(&self.input.file)
            && let Ok(bytes) = &bytes
        {
            failures_file.refuse_if_it_holds(bytes)?;
        }
        failures_file.remove_earlier()?;
        bytes.with_context(|| self.cannot_read())
    }

    async fn read(&self, bytes: Vec<u8>, dry_runs: &DryRuns<'_>) -> Result<RecordFile> {
        let (document, remarks) = self.input.read(&bytes, dry_runs).await?;
        drop(bytes);
        let mut file = RecordFile::new(document, remarks)?;
        let noun = file.form.noun();
        let is_empty = file.records.is_empty();
        let effects = try_unread_lines(&file, dry_runs).await?;
        file.remarks.judge_unread_lines(&effects)?;
        if is_empty && self.strict && !self.allow_empty {
            bail!(
                "the file has no {noun}s, so {STRICT_STOPS}. If it may be empty, add --allow-empty"
            );
        }
        if self.skip_unknown_users && !is_empty {
            ensure!(
                file.skip_unknown_users(dry_runs).await? > 0,
                "no {noun} matches a user. Check that userName holds the names that the directory \
                 has"
            );
        }
        file.join_rows();
        file.mark_duplicates();
        Ok(file)
    }

    fn cannot_read(&self) -> String {
        format!("cannot read {}", self.input.file.display())
    }

    async fn connect(&self, location: &Location) -> Result<Endpoint> {
        if let Some(url) = &self.url {
            return Endpoint::remote(Remote::new(url.clone(), self.use_proxy)?, &location.data);
        }
        let table = Table::open_for_writing(location).await?;
        sample::seed(&table).await?;
        table.expect_catalog().await?;
        print_note(format_args!("Using {table}."));
        Endpoint::in_process(table, &location.data)
    }

    async fn preview<'a>(
        &self,
        mut file: RecordFile,
        endpoint: &'a Endpoint,
        dry_runs: DryRuns<'_>,
    ) -> Result<Previewed<'a>> {
        let preview = preview::make(&mut file, self.guards(), &dry_runs).await?;
        let lost_values = find_lost_values(&preview, &dry_runs).await?;
        let stack = dry_runs.finish();
        if stack.is_older
            && let Some(feature) = self.needs_new_stack(&file)
        {
            bail!(
                "the stack at {endpoint} is older than this usersctl, and does not support \
                 {feature}; deploy the current version first"
            );
        }
        file.remarks.judge_doubts(&preview.changed_fields());
        // Nobody reads a scheduled job's warnings.
        if self.strict && !file.remarks.warnings.is_empty() {
            bail!("{STRICT_STOPS}: {}", file.remarks.warnings.join(" "));
        }
        Ok(Previewed {
            file,
            endpoint,
            stack,
            preview,
            lost_values,
        })
    }

    fn screen<'a>(&self, file: &'a RecordFile) -> Screen<'a> {
        Screen {
            file,
            full: self.full,
        }
    }

    fn warn_before_asking(&self, location: &Location, previewed: &Previewed<'_>) {
        let Previewed {
            file,
            stack,
            preview,
            lost_values,
            ..
        } = previewed;
        access::warn_of_regained(&regained_by_undoing(file, preview));
        if self.url.is_none() && location.table_name().is_some() {
            print_warning(
                "without --url, this writes directly to the table, so the stack's limits do not \
                 apply. Use --url, or set --max-access-changes and --max-changes.",
            );
        }
        if stack.is_older {
            print_warning(
                "the stack is older than this usersctl, so the preview cannot show old and new \
                 values, and no undo file is saved. Deploy the current version to get both.",
            );
        }
        if !lost_values.is_empty() {
            let values = list_some(
                lost_values
                    .iter()
                    .map(|lost| format!("{} {}", lost.path, lost.value)),
            );
            print_warning(format_args!(
                "the undo file cannot give back what is no longer in the catalog: {values}."
            ));
        }
    }

    fn ask(&self, preview: &Preview, endpoint: &Endpoint) -> Result<()> {
        if self.yes {
            return Ok(());
        }
        ensure!(
            can_ask(),
            "nothing was written, because there is no terminal to ask on; add --yes to write"
        );
        let users = count(preview.changes.len(), "user");
        let changes = preview.changes.values();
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

    /// Says what is known, however the writing ends.
    async fn write(
        &self,
        previewed: &Previewed<'_>,
        way_back: Option<WayBack<'_>>,
        failures_file: &FailuresFile<'_>,
    ) -> Result<()> {
        let Previewed { file, preview, .. } = previewed;
        let query = self.write_query(previewed.stack, way_back.as_ref().map(WayBack::run_id));
        let writer = Writer {
            file,
            preview,
            endpoint: previewed.endpoint,
            query,
            interrupt: SetOnce::new(),
        };
        let mut progress = Progress::of(preview);
        let ended = writer.run(&mut progress).await;

        // The totals come first, since the files can fail: Excel locks one that it has open.
        let printed = self.screen(file).outcome(preview, &progress);
        match way_back {
            Some(way_back) => way_back.close(&progress),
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
        let saved = failures_file.write(file, preview, &progress);
        let reported = printed.and(saved);
        if let Err(error) = &reported {
            print_note(format_args!("error: {error:#}"));
        }
        self.conclude(file, preview, &progress, ended)?;
        ensure!(
            reported.is_ok(),
            "the changes were written, but the report was not"
        );
        Ok(())
    }

    /// The error to end with, and what to do next.
    fn conclude(
        &self,
        file: &RecordFile,
        preview: &Preview,
        progress: &Progress,
        ended: Result<()>,
    ) -> Result<()> {
        let changed_by_others = progress.changed_by_others();
        if !changed_by_others.is_empty() {
            let names = changed_by_others
                .iter()
                .filter_map(|position| file.records.get(*position));
            let stopped = ended
                .err()
                .map(|cause| format!("{cause:#}. "))
                .unwrap_or_default();
            bail!(
                "{stopped}{} changed since the preview: {}. Someone must look at them first, \
                 because sending this file again would overwrite those changes",
                count(changed_by_others.len(), "user"),
                list_some(names.map(|record| record.name.trim()))
            );
        }
        match ended {
            Err(cause) if progress.is_finished() => bail!("{cause:#}, after the last row was sent"),
            Err(cause) => bail!("{cause:#}. Run the same command again to finish"),
            Ok(()) => {}
        }
        self.expect_no_failures(file, preview.failures.len() + progress.problems().count())
    }

    fn expect_no_failures(&self, file: &RecordFile, failed: usize) -> Result<()> {
        let next_step = match &self.failures {
            Some(path) => format!("fix {} and send that", path.display()),
            None => "--failures FILE saves them for fixing".to_owned(),
        };
        ensure!(
            failed == 0,
            "{} failed; {next_step}",
            count(failed, file.form.noun())
        );
        Ok(())
    }
}

/// The users to whom the records of an undo file give access.
fn regained_by_undoing(file: &RecordFile, preview: &Preview) -> Vec<(String, Vec<access::Step>)> {
    let mut regained = Vec::new();
    for (position, change) in &preview.changes {
        if change.may_give_access()
            && let Some(record) = file.records.get(*position)
            && record.undone_run().is_some()
        {
            regained.push((record.name.clone(), change.gains()));
        }
    }
    regained
}

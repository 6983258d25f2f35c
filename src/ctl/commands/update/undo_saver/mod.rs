//! A run's undo file, saved before the first write, and the closing words on how to use it.
//!
//! The undo file keeps its record for every row, whether or not the row was written. With `--url`,
//! no answer proves that a write did not happen, since a proxy can repeat a request. The record of a
//! row that was never written changes nothing, or fails as out of date. Only a run that is continued
//! replaces a record, with a newer one for the same user.

mod run;
mod undo_file;
mod undo_records;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use anyhow::{Context, Result};
use run::Note;
pub use run::Run;
use serde_json::value::RawValue;
use time::UtcDateTime;
use undo_file::UndoRecord;

use super::{
    previewed::Previewed,
    write::{Progress, State},
};
use crate::ctl::{
    files::{
        Output, data_folder,
        path::{is_replaceable, is_same_file, resolve},
    },
    terminal::{print_note, print_warning},
};

/// Saves a run's undo file, and at the end prints how to use it.
pub struct UndoSaver<'a> {
    previewed: &'a Previewed<'a>,
    run: Run,
    /// Where the undo file is, once there is one.
    path: Option<PathBuf>,
    /// The undo records that the run saved before it was interrupted.
    earlier_records: Vec<Box<RawValue>>,
}

impl<'a> UndoSaver<'a> {
    pub fn new(previewed: &'a Previewed<'a>, mut run: Run) -> Self {
        for other in run.others.values() {
            print_note(format_args!(
                "The run {} to the same place is unfinished. This is another run, and its undo \
                 file will not cover that one's changes.",
                other.run_id
            ));
        }
        let mut earlier = None;
        if run.is_resumed {
            let id = &run.note.run_id;
            print_note(format_args!("This continues the unfinished run {id}."));
            earlier =
                find_undo_file(&run.note).and_then(|path| Some((undo_file::read(&path)?, path)));
            if earlier.is_none() {
                print_warning(
                    "its undo file is gone, so a new one cannot cover what it changed before.",
                );
                run.note.lacks_writes = true;
            }
        }
        let (records, path) = earlier.unzip();
        Self {
            previewed,
            run,
            path,
            earlier_records: records.unwrap_or_default(),
        }
    }

    pub fn run_id(&self) -> &str {
        &self.run.note.run_id
    }

    /// Saves the undo file. This fails only if `--undo-file` names a file that cannot be written.
    pub fn save(&mut self) -> Result<()> {
        let Previewed { file, preview, .. } = self.previewed;
        let lost = &self.previewed.lost_values;
        let mut new_records = BTreeMap::new();
        for (position, change) in &preview.changes {
            if let Some(record) = file.records.get(*position) {
                let undoing = undo_records::record(&record.name, change, self.run_id(), lost)?;
                new_records.insert(*position, undoing);
            }
        }
        let is_replaced = |earlier: &RawValue| {
            let earlier = UndoRecord::of(earlier)?;
            let position = file.position_of(&earlier.user_key())?;
            let newer = UndoRecord::of(new_records.get(&position)?)?;
            Some(earlier.is_replaced_by(&newer, preview.changes.get(&position)?))
        };
        let mut records = std::mem::take(&mut self.earlier_records);
        records.retain(|earlier| is_replaced(earlier) != Some(true));
        records.extend(new_records.into_values());

        if let Some(named) = &self.previewed.flags.undo_file {
            self.save_as(named, &records)
                .context("nothing was sent, because the undo file cannot be saved")?;
        } else if let Err(error) = self.save_by_default(&records) {
            print_warning(format_args!("going on without an undo file: {error:#}"));
            self.run.note.lacks_writes = true;
        }
        self.run.note.lacks_values |= !lost.is_empty();
        self.note_run();
        Ok(())
    }

    fn save_as(&mut self, path: &Path, records: &[Box<RawValue>]) -> Result<()> {
        let mut output = Output::file(path)?;
        output.records(records)?;
        match &self.path {
            Some(saved) if is_same_file(saved, path) => output.finish()?,
            _ => output.finish_keeping_earlier()?,
        }
        self.path = Some(path.to_owned());
        Ok(())
    }

    fn save_by_default(&mut self, records: &[Box<RawValue>]) -> Result<()> {
        let path = match self.path.clone() {
            Some(earlier) => earlier,
            None => {
                let now = UtcDateTime::now();
                let (hour, minute, second) = now.as_hms();
                let date = now.date();
                let id = self.run_id();
                let name = format!("{date}T{hour:02}{minute:02}{second:02}Z-{id}.json");
                data_folder::subfolder(&self.previewed.location.data, "undo")?.join(name)
            }
        };
        self.save_as(&path, records)
    }

    /// Notes the run as unfinished, and prints its id and undo file at once, in case the command is
    /// killed.
    fn note_run(&mut self) {
        let id = self.run_id();
        match &self.path {
            Some(path) => print_note(format!("Run {id}; its undo file is {}", path.display())),
            None => print_note(format_args!("Run {id}")),
        }
        self.run.note.undo_file = self.path.as_deref().and_then(|path| resolve(path).ok());
        if let Err(error) = self.run.note_as_unfinished() {
            print_warning(format_args!(
                "if this run is interrupted, the next cannot continue it, and gets an id and an \
                 undo file of its own: {error:#}"
            ));
        }
    }

    /// Says how to go back, if anything may have changed.
    pub fn close(self, progress: &Progress) {
        let may_have_written = self.may_have_written(progress);
        if progress.is_finished() || !may_have_written {
            self.run.note_as_finished();
        }
        if may_have_written {
            self.print_undo_saver_from_this_run();
        }
        for other in self.run.others.values() {
            let id = &other.run_id;
            let (what, command) = match find_undo_file(other) {
                Some(path) => ("changes", self.previewed.update_command(&path)),
                None => ("access", self.previewed.undo_command(id)),
            };
            print_note(format_args!(
                "To put back the {what} of the unfinished run {id}, once any later run is back:"
            ));
            print_note(format_args!("  {command}"));
        }
    }

    fn may_have_written(&self, progress: &Progress) -> bool {
        if self.run.is_resumed {
            return true;
        }
        match self.previewed.flags.url {
            Some(_) => !progress.is_empty(),
            // No proxy can repeat a request to the handler in this process, so its answers are
            // proof.
            None => {
                progress.count(|state| !matches!(state, State::NotWritten | State::Failed(_))) > 0
            }
        }
    }

    fn print_undo_saver_from_this_run(&self) {
        let id = self.run_id();
        print_note(format_args!(
            "In usersctl history and undo, --request {id} selects all of this run."
        ));
        if let Some(stream) = self.path.as_ref().filter(|path| !is_replaceable(path)) {
            print_note(format_args!(
                "The undo file went to {}. If you kept it, send it with update to put the changes \
                 back.",
                stream.display()
            ));
            return;
        }
        // Another run with the same `--undo-file` may have moved it meanwhile.
        let path = self
            .path
            .as_ref()
            .and_then(|path| undo_file::find(path, id));
        let Some(path) = path else {
            print_note("There is no undo file, so only its changes of access can be put back.");
            return;
        };
        let note = &self.run.note;
        print_note(if note.lacks_writes {
            "The undo file lacks a part of this run, whose access only undo can put back. To put \
             back the other part:"
        } else if note.lacks_values {
            "To put back all but the values that have left the catalog:"
        } else if !self.run.others.is_empty() {
            "To put back the changes of this run alone:"
        } else {
            "To put back every change:"
        });
        let command = self.previewed.update_command(&path);
        print_note(format_args!("  {command}"));
    }
}

fn find_undo_file(note: &Note) -> Option<PathBuf> {
    undo_file::find(dunce::simplified(note.undo_file.as_ref()?), &note.run_id)
}

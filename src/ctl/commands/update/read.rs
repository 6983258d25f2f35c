//! From the file to the records that are to be previewed.

use anyhow::{Result, bail, ensure};

use super::{
    dry_run::{DryRuns, PreviewFailed, try_unread_lines},
    failures_file::FailuresFile,
    flags::{STRICT_STOPS, Update},
};
use crate::ctl::files::{RecordFile, input};

impl Update {
    pub(super) fn read_bytes(&self, failures_file: &FailuresFile<'_>) -> Result<Vec<u8>> {
        let bytes = input::read_bytes(&self.input.file);
        if input::is_standard_input(&self.input.file)
            && let Ok(bytes) = &bytes
        {
            failures_file.refuse_if_it_holds(bytes)?;
        }
        failures_file.remove_earlier()?;
        bytes.map_err(|error| self.blame(error))
    }

    pub(super) async fn read(&self, bytes: Vec<u8>, dry_runs: &DryRuns<'_>) -> Result<RecordFile> {
        let (document, remarks) = self.input.read(&bytes, dry_runs).await?;
        drop(bytes);
        let mut file = RecordFile::new(document, remarks)?;
        if file.form.sheet().is_none() {
            let keys = self.input.sheet_options().ignored_pins();
            for record in &mut file.records {
                keys.iter().for_each(|key| record.drop_precondition(key));
            }
        }
        let effects = try_unread_lines(&file, dry_runs).await?;
        file.remarks.judge_unread_lines(&effects)?;
        Ok(file)
    }

    pub(super) async fn choose_records(
        &self,
        file: &mut RecordFile,
        dry_runs: &DryRuns<'_>,
    ) -> Result<()> {
        let noun = file.form.noun();
        let is_empty = file.records.is_empty();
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
        Ok(())
    }

    pub(super) fn blame(&self, error: anyhow::Error) -> anyhow::Error {
        if error.is::<PreviewFailed>() {
            return error;
        }
        error.context(format!("cannot read {}", self.input.file.display()))
    }
}

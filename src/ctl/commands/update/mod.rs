//! `usersctl update`: read a file, preview it, ask, and write. Every rule is the handler's.
//!
//! `read` makes the records, `dry_run` asks the endpoint about them, `preview` gathers what they
//! would do, and `screen` shows it. Then `ask_and_write` has `undo_saver` save the undo file, and
//! `write` send them.

mod ask_and_write;
mod batches;
mod dry_run;
mod explain;
mod failures_file;
mod flags;
mod lost_values;
mod preview;
mod previewed;
mod read;
mod screen;
mod undo_saver;
mod write;

use anyhow::Result;
use dry_run::DryRuns;
use failures_file::FailuresFile;
pub use flags::Update;
use lost_values::find_lost_values;
use previewed::Previewed;
use undo_saver::Run;

use crate::ctl::{
    client::{Endpoint, Remote},
    table::{Location, Table, sample},
    terminal::print_note,
};

impl Update {
    pub async fn run(&self, location: &Location) -> Result<()> {
        self.check_paths()?;
        let failures_file = FailuresFile::new(self.failures.as_deref())?;
        let bytes = self.read_bytes(&failures_file)?;
        let endpoint = self.connect(location).await?;
        let dry_runs = DryRuns::new(&endpoint, self.strict)?;
        let file = self.read(bytes, &dry_runs).await;
        let mut file = file.map_err(|error| self.blame(error))?;
        // The run is locked before the preview, which would be out of date if another command were
        // still writing this file.
        let start_run = || Run::resume_or_start(&location.data, &endpoint.identity(), &file);
        let run = (!self.dry_run).then(start_run).transpose()?;
        let chosen = self.choose_records(&mut file, &dry_runs).await;
        chosen.map_err(|error| self.blame(error))?;

        let preview = preview::make(&mut file, self.guards(), &dry_runs).await?;
        file.remarks.judge_doubts(&preview.changed_fields());
        let previewed = Previewed {
            flags: self,
            location,
            endpoint: &endpoint,
            file,
            lost_values: find_lost_values(&preview, &dry_runs).await?,
            stack: dry_runs.finish(),
            preview,
        };
        previewed.refuse_unsafe_run()?;
        previewed.show_and_write(run, &failures_file).await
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
}

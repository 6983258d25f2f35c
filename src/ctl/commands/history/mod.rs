//! `usersctl history`.

mod at;
mod check;
mod list;

use anyhow::{Result, bail};

use crate::{
    ctl::{
        files::OutputFlag,
        table::{
            Location, Table,
            history::{self, Found, Matches, Selection, sort_without_repeats},
        },
    },
    store::admin::Wanted,
};

/// The arguments of `usersctl history`.
#[derive(clap::Args)]
pub struct History {
    #[command(flatten)]
    selection: Selection,
    /// csv has a row for each role or flag that was granted or revoked, or with --at, that a user had
    #[arg(long, value_enum, default_value_t)]
    format: list::Format,
    /// List each user's access as it was at this time, at the end of this date, or now
    #[arg(long, value_name = "WHEN", value_parser = at::Moment::parse)]
    #[arg(conflicts_with_all = ["by", "request", "since", "until", "check"])]
    at: Option<at::Moment>,
    /// List the users whose access does not match their history, and fail if there are any
    #[arg(long, conflicts_with_all = ["by", "request", "since", "until", "format"])]
    check: bool,
    #[command(flatten)]
    output: OutputFlag,
}

impl History {
    pub async fn run(&self, location: &Location) -> Result<()> {
        let table = Table::open_for_reading(location).await?;
        if self.check {
            return check::run(&table, &self.selection, &self.output).await;
        }
        if let Some(moment) = &self.at {
            return at::run(&table, moment, &self.selection, self.format, &self.output).await;
        }

        let mut entries = Vec::new();
        let mut matches = Matches::new(&self.selection);
        let wanted = [
            self.selection.wanted_history(),
            Wanted::UsersWithParkedEntry,
        ];
        let keep_selected = |found| {
            if let Found::Entry(entry) | Found::ParkedEntry(entry) = found {
                matches.note(&entry);
                if self.selection.has(&entry) {
                    entries.push(entry);
                }
            }
        };
        let unreadable = history::scan(&table, &wanted, keep_selected).await?;
        sort_without_repeats(&mut entries);

        let mut output = self.output.open()?;
        list::write(&entries, self.format, &mut output)?;
        matches.warn_of_unmatched_flags();
        if let Some(error) = unreadable.report() {
            bail!("{error}{}", output.abandon()?);
        }
        output.finish()
    }
}

//! `usersctl undo`: the records that put selected changes back.

mod read;
mod restore;

use anyhow::{Result, bail, ensure};
use read::Reading;
use restore::Restoration;
use serde_json::value::RawValue;

use crate::ctl::{
    files::{Entitlement, OutputFlag},
    table::{
        Location, SCANS_TO_CONFIRM, Table, access,
        gain_or_loss::{GainOrLoss, gains_and_losses, warn_of_regained},
        history::{Entry, Selection, StoredUser},
        values::{Pin, pinned_record},
    },
    terminal::{count, print_note},
};

#[derive(clap::Args)]
#[command(group(
    clap::ArgGroup::new("changes").args(["request", "by", "since"]).required(true).multiple(true)
))]
/// The arguments of `usersctl undo`.
pub struct Undo {
    #[command(flatten)]
    selection: Selection,
    #[command(flatten)]
    output: OutputFlag,
}

impl Undo {
    pub async fn run(&self, location: &Location) -> Result<()> {
        let table = Table::open_for_reading(location).await?;
        let mut reading = Reading::of(&table, &self.selection).await?;
        for _ in 1..SCANS_TO_CONFIRM {
            if reading.changed_meanwhile.is_empty() {
                break;
            }
            drop(reading);
            reading = Reading::of(&table, &self.selection).await?;
        }

        let mut report = Report::default();
        for (key, entries) in &reading.entries {
            report.add_user(&reading, key, entries)?;
        }
        let mut output = self.output.open()?;
        output.records(&report.records)?;
        output.finish_keeping_earlier()?;

        reading.matches.warn_of_unmatched_flags();
        report.print();
        if let Some(error) = reading.unreadable.report() {
            bail!("{error}. The records that were made are safe to send");
        }
        ensure!(
            report.undecided == 0,
            "{} changed while undo was reading. Stop the feed, and run undo again",
            count(report.undecided, "user")
        );
        Ok(())
    }
}

/// The records that `undo` has made, and what it has to say about them.
#[derive(Default)]
struct Report {
    records: Vec<Box<RawValue>>,
    selected: usize,
    already_back: usize,
    undecided: usize,
    /// A line for each thing that is not put back.
    remarks: Vec<String>,
    /// The users who get access again.
    regained: Vec<(String, Vec<GainOrLoss>)>,
}

impl Report {
    fn add_user(&mut self, reading: &Reading<'_>, key: &str, entries: &[Entry]) -> Result<()> {
        let is_selected = |entry: &&Entry| reading.is_selected(entry);
        let selected: Vec<&Entry> = entries.iter().filter(is_selected).collect();
        let Some(first) = selected.first() else {
            return Ok(());
        };
        let name = &first.user_name;
        self.selected += selected.len();
        if let Some(reason) = reading.why_uncertain(key, first) {
            self.undecided += 1;
            self.remarks.push(format!("no record: {name}: {reason}"));
            return Ok(());
        }

        let user = reading.users.get(key);
        let user_entries = user.map_or_else(Vec::new, |user| user.entries_among(entries));
        let selected_of_user = user_entries.iter().copied().filter(is_selected).count();
        if selected_of_user < selected.len() {
            self.remarks.push(format!(
                "left alone: {name}: the user that was changed has been deleted since"
            ));
        }
        match user {
            Some(user) if selected_of_user > 0 => {
                self.add_restoration(user, Restoration::of(user, &user_entries, reading))
            }
            _ => Ok(()),
        }
    }

    fn add_restoration(&mut self, user: &StoredUser, restoration: Restoration) -> Result<()> {
        let Restoration {
            access: restored,
            remarks,
        } = restoration;
        let restored = access::of_user(&Entitlement::as_user(&restored));
        let changes = access::difference(&user.access(), &restored);
        if changes.is_empty() && remarks.is_empty() {
            self.already_back += 1;
        }
        self.remarks.extend(remarks);
        if changes.is_empty() {
            return Ok(());
        }

        let mut gains = gains_and_losses(&changes);
        gains.retain(GainOrLoss::gives_access);
        if !gains.is_empty() {
            self.regained.push((user.user_name.clone(), gains));
        }
        let values = changes.into_iter().map(|(path, change)| (path, change.new));
        let pin = Pin {
            id: &user.id,
            version: user.version,
            run_id: None,
        };
        self.records
            .push(pinned_record(&user.user_name, values, &pin)?);
        Ok(())
    }

    fn print(&self) {
        self.remarks.iter().for_each(print_note);
        let back = match self.already_back {
            0 => String::new(),
            users => format!(", {users} already back"),
        };
        print_note(format_args!(
            "{} selected, {} to put back{back}.",
            count(self.selected, "change"),
            count(self.records.len(), "user")
        ));
        warn_of_regained(&self.regained);
    }
}

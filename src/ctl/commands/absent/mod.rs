//! `usersctl absent`: the records that lock whoever is missing from the lists of current people, or
//! is listed there as having left.
//!
//! `read` makes a `roster` of each list, whose `reading` is what it says of each user. `comparison`
//! puts those together, and `grace` holds back the locks that must wait.
//!
//! A row says that someone has left by the words that are `declared` with `--left` and `--current`.
//! `guessed` is the older way, with `--map` and `--value`, and the two never run together.

mod accounts;
mod appended;
mod comparison;
mod declared;
mod grace;
mod guessed;
mod lists;
mod namesakes;
mod note;
mod read;
mod reading;
mod report;
mod roster;
mod row_doubt;

use std::{
    collections::BTreeMap,
    path::{Path, PathBuf},
};

use accounts::{Account, Accounts};
use anyhow::{Context, Result, bail, ensure};
use comparison::Comparison;
use declared::Words;
use grace::Grace;
use lists::Lists;
use read::Reader;
use report::{Waiting, print_mismatches, print_waiting};
use roster::Roster;

use crate::{
    ctl::{
        files::{
            OutputFlag,
            input::ReadOptions,
            path::is_same_file,
            sheet::{CUT_OFF, EXPECTED_ID, READING},
        },
        table::{Location, Table},
        terminal::{count, print_note, print_warning},
    },
    text::quote,
};

const WARNINGS_SHOWN: usize = 20;

/// The arguments of `usersctl absent`.
#[derive(clap::Args)]
pub struct Absent {
    /// The files that together name everyone who should keep access
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    #[command(flatten)]
    words: Words,
    #[command(flatten)]
    output: OutputFlag,
    /// Make no records after a warning, or if most users would be locked; for scheduled jobs
    #[arg(long)]
    strict: bool,
    /// Lock a missing user only N or more days after the first run that missed them, or at least
    /// 30 if no list has named them yet. The dates are kept in --data, so give every list to one
    /// absent, or give each job its own --data
    #[arg(long, value_name = "N")]
    grace_days: Option<u16>,
    /// Leave out the rows whose userName is blank or matches no user
    #[arg(long)]
    skip_unknown_users: bool,
    #[command(flatten)]
    options: ReadOptions,
    /// A sheet to read, if a workbook has several; can be repeated
    #[arg(long, value_name = "NAME", help_heading = READING)]
    sheet: Vec<String>,
}

impl Absent {
    pub async fn run(&self, location: &Location) -> Result<()> {
        self.words.check(&self.options.sheet)?;
        let table = Table::open_for_reading(location).await?;
        let accounts = Accounts::read(&table).await?;
        let mut lists = self.read(&accounts).await?;
        let compared = Comparison::of(&lists.rosters, &accounts);
        self.check(&mut lists, &accounts, &compared).await?;

        let mut warnings = self.warnings(&lists, &accounts, &compared);
        let waiting = match self.grace_days {
            Some(days) => {
                let grace = Grace::load(days, &location.data, &table.id)?;
                self.update_waits(grace, &compared, &mut warnings)?
            }
            None => Waiting::default(),
        };
        self.warn(&warnings)?;

        let mut due = accounts.of(&compared.leavers);
        due.retain(|account| !waiting.lines.contains_key(&account.id));
        self.write_locks(&due)?;

        print_mismatches(&lists, &accounts, &compared.staff);
        print_waiting(waiting);
        print_note(format_args!(
            "{} to lock, of {} that are unlocked.",
            count(due.len(), "user"),
            compared.unlocked
        ));
        accounts.expect_readable(&compared.staff)
    }

    async fn read(&self, accounts: &Accounts) -> Result<Lists<'_>> {
        let mut reader = Reader::new(self, accounts);
        for path in &self.files {
            let output = self.output.path.as_ref();
            ensure!(
                !output.is_some_and(|output| is_same_file(output, path)),
                "no records were made, since --output would overwrite {}",
                path.display()
            );
            let added = reader.add(path).await;
            added.with_context(|| no_records(path))?;
        }
        reader.finish()
    }

    /// Fails if a mistake in the lists could lock the wrong people. Prints each list's notes.
    async fn check(
        &self,
        lists: &mut Lists<'_>,
        accounts: &Accounts,
        compared: &Comparison<'_>,
    ) -> Result<()> {
        for roster in &mut lists.rosters {
            if let Some(row) = roster.cut_row().filter(|_| !compared.missing.is_empty()) {
                bail!("{}: row {row}: {CUT_OFF}", no_records(roster.path));
            }
            let checked = roster.check(accounts, &compared.leavers, self.skip_unknown_users);
            checked.await.with_context(|| no_records(roster.path))?;
            for note in roster
                .file
                .remarks
                .notes
                .iter()
                .chain(&roster.reading.notes)
            {
                print_note(format_args!("{}: {note}", roster.label));
            }
        }
        let mut rows = lists.rosters.iter().flat_map(|roster| &roster.file.records);
        ensure!(
            rows.any(|record| accounts.has_user_of(record)),
            "no records were made, since no name in the files matches a user. Check that userName \
             holds the names that the directory has"
        );
        Ok(())
    }

    fn warnings(
        &self,
        lists: &Lists<'_>,
        accounts: &Accounts,
        compared: &Comparison<'_>,
    ) -> Vec<String> {
        let leavers = &compared.leavers;
        let unlocked = compared.unlocked;
        let mut warnings = Vec::new();
        if leavers.len() * 2 > unlocked {
            let when = self.grace_days.map_or("", |_| ", now or after their wait");
            warnings.push(format!(
                "this locks most users: {} of the {unlocked} that are unlocked{when}.",
                leavers.len()
            ));
        }
        if self.words.are_given() {
            warnings.extend(self.words.missing_headers(lists));
            warnings.extend(declared::shifted_rows(
                lists,
                &self.words,
                accounts,
                leavers,
            ));
        } else {
            warnings.extend(guessed::missing_column(lists, &self.options.sheet));
        }
        warnings.extend(lists.missing_columns(&self.options.sheet, EXPECTED_ID));
        for (key, place) in &lists.named_elsewhere {
            if leavers.contains(key) {
                warnings.push(format!(
                    "{} is to be locked, but is named in {place}, which was not read. Give --sheet \
                     for each sheet that lists current people.",
                    quote(key)
                ));
            }
        }
        for Roster {
            label,
            file,
            reading,
            ..
        } in &lists.rosters
        {
            for warning in file.remarks.warnings.iter().chain(&reading.warnings) {
                warnings.push(format!("{label}: {warning}"));
            }
        }
        warnings
    }

    /// Ends and starts waits, and saves them. A first run adds a warning of its own, and so does a
    /// clock that has gone back.
    fn update_waits(
        &self,
        mut grace: Grace,
        compared: &Comparison<'_>,
        warnings: &mut Vec<String>,
    ) -> Result<Waiting> {
        if let Some(warning) = grace.clock_warning() {
            warnings.insert(0, warning);
        }
        grace.end_waits(&compared.named, &compared.missing);
        let mut lines = BTreeMap::new();
        // Files that --strict refuses are no evidence of who is missing.
        if !self.strict || warnings.is_empty() {
            lines = grace.start_waits(&compared.missing);
        }
        grace.save().context("no records were made")?;
        if let Some(warning) = grace.first_run_warning(&compared.missing) {
            warnings.insert(0, warning);
        }
        Ok(Waiting {
            lines,
            previous_run_note: grace.previous_run_note(),
        })
    }

    fn write_locks(&self, accounts: &[&Account]) -> Result<()> {
        let locks = accounts.iter().map(|account| account.lock());
        let records = locks.collect::<Result<Vec<_>>>()?;
        let mut output = self.output.open()?;
        output.records(&records)?;
        output.finish()
    }

    fn warn(&self, warnings: &[String]) -> Result<()> {
        warnings.iter().take(WARNINGS_SHOWN).for_each(print_warning);
        if warnings.len() > WARNINGS_SHOWN {
            print_warning(format!("and {} more.", warnings.len() - WARNINGS_SHOWN));
        }
        ensure!(
            !self.strict || warnings.is_empty(),
            "no records were made, since --strict stops at a warning"
        );
        Ok(())
    }
}

fn no_records(path: &Path) -> String {
    format!(
        "no records were made, since a mistake in {} could lock the wrong people",
        path.display()
    )
}

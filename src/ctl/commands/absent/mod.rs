//! `usersctl absent`: the records that lock whoever is missing from the lists of current people, or
//! is listed there as having left.

mod accounts;
mod grace;
mod read;
mod roster;

use std::{
    collections::{BTreeMap, BTreeSet},
    path::{Path, PathBuf},
};

use accounts::Accounts;
use anyhow::{Context, Result, bail, ensure};
use grace::Grace;
use read::Lists;
use roster::{Leavers, Roster};

use crate::{
    ctl::{
        files::{
            OutputFlag,
            input::ReadOptions,
            output::is_same_file,
            sheet::{CUT_OFF, READING},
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
        let table = Table::open_for_reading(location).await?;
        let accounts = Accounts::read(&table).await?;
        let mut lists = self.read(&accounts).await?;
        let mut staff = BTreeSet::new();
        let mut named = BTreeSet::new();
        for roster in &lists.rosters {
            staff.extend(roster.staff.iter().cloned());
            named.extend(roster.staff.union(&roster.former_staff).cloned());
        }
        let mut unlocked: BTreeSet<String> = accounts.readable.keys().cloned().collect();
        unlocked.retain(|key| accounts.is_unlocked(key));
        let leavers: Leavers = &unlocked - &staff;
        let missing = accounts.of(leavers.difference(&named));

        for roster in &mut lists.rosters {
            if let Some(row) = roster.cut_row().filter(|_| !missing.is_empty()) {
                bail!("{}: row {row}: {CUT_OFF}", no_records(roster.path));
            }
            let checked = roster.check(&accounts, &leavers, self.skip_unknown_users);
            checked.await.with_context(|| no_records(roster.path))?;
            for note in &roster.file.remarks.notes {
                print_note(format_args!("{}: {note}", roster.label));
            }
        }
        let mut rows = lists.rosters.iter().flat_map(|roster| &roster.file.records);
        ensure!(
            rows.any(|record| accounts.has_user_of(record)),
            "no records were made, since no name in the files matches a user. Check that userName \
             holds the names that the directory has"
        );
        let mut warnings = self.warnings(&lists, &leavers, unlocked.len());
        let mut waiting = BTreeMap::new();
        let mut previous_run_note = None;
        if let Some(days) = self.grace_days {
            let mut grace = Grace::load(days, &location.data, &table.id)?;
            grace.end_waits(&accounts.of(&named), &missing);
            // Files that --strict refuses are no evidence of who is missing.
            if !self.strict || warnings.is_empty() {
                waiting = grace.start_waits(&missing);
            }
            grace.save().context("no records were made")?;
            if let Some(warning) = grace.first_run_warning(&missing) {
                warnings.insert(0, warning);
            }
            previous_run_note = grace.previous_run_note();
        }
        self.warn(&warnings)?;

        let mut records = Vec::new();
        for account in accounts.of(&leavers) {
            if !waiting.contains_key(&account.id) {
                records.push(account.lock()?);
            }
        }
        let mut output = self.output.open()?;
        output.records(&records)?;
        output.finish()?;

        print_mismatches(&lists, &accounts, &staff);
        print_waiting(waiting, previous_run_note);
        print_note(format_args!(
            "{} to lock, of {} that are unlocked.",
            count(records.len(), "user"),
            unlocked.len()
        ));
        accounts.expect_readable(&staff)
    }

    async fn read(&self, accounts: &Accounts) -> Result<Lists<'_>> {
        let mut lists = Lists::default();
        for path in &self.files {
            let output = self.output.path.as_ref();
            ensure!(
                !output.is_some_and(|output| is_same_file(output, path)),
                "no records were made, since --output would overwrite {}",
                path.display()
            );
            let added = lists.add(path, self, accounts).await;
            added.with_context(|| no_records(path))?;
        }
        lists.expect_sheets(&self.sheet)?;
        Ok(lists)
    }

    fn warnings(&self, lists: &Lists<'_>, leavers: &Leavers, unlocked: usize) -> Vec<String> {
        let mut warnings = Vec::new();
        if leavers.len() * 2 > unlocked {
            let when = self.grace_days.map_or("", |_| ", now or after their wait");
            warnings.push(format!(
                "this locks most users: {} of the {unlocked} that are unlocked{when}.",
                leavers.len()
            ));
        }
        if !lists.rosters.iter().any(Roster::says_who_has_left) {
            warnings.extend(self.missing_lock_column());
        }
        for (key, place) in &lists.named_elsewhere {
            if leavers.contains(key) {
                warnings.push(format!(
                    "{} is to be locked, but is named in {place}, which was not read. Give --sheet \
                     for each sheet that lists current people.",
                    quote(key)
                ));
            }
        }
        for Roster { label, file, .. } in &lists.rosters {
            for warning in &file.remarks.warnings {
                warnings.push(format!("{label}: {warning}"));
            }
        }
        warnings
    }

    /// The warning for files that have no column `lockedOut`, if a flag expects one.
    fn missing_lock_column(&self) -> Option<String> {
        let flag = if self.options.sheet.translates_locks() {
            "--value names lockedOut".to_owned()
        } else {
            let header = self.options.sheet.mapped_lock_header()?;
            format!("--map names {}", quote(header))
        };
        Some(format!(
            "{flag}, but no column is lockedOut. Say which one it is with --map \
             'HEADER=lockedOut'."
        ))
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

/// Prints where the lists disagree with the table, or with each other.
fn print_mismatches(lists: &Lists<'_>, accounts: &Accounts, staff: &BTreeSet<String>) {
    let locked = accounts
        .of(staff)
        .into_iter()
        .filter(|account| account.is_locked);
    print_names(
        "These users are listed, but locked, as a rehire or a new starter can be. Nobody is \
         unlocked:",
        locked.map(|account| account.user_name.clone()),
    );
    let mut kept = Vec::new();
    for roster in &lists.rosters {
        for account in accounts.of(roster.former_staff.intersection(staff)) {
            if !account.is_locked {
                kept.push(format!("{}, by {}", account.user_name, roster.label));
            }
        }
    }
    print_names(
        "These users have left by one list, but another keeps them, so they stay unlocked:",
        kept,
    );
    let rosters = lists.rosters.iter();
    print_names(
        "These names match no user. They may be new, or have been renamed; a renamed person's old \
         account is locked:",
        rosters.flat_map(|roster| roster.unmatched_names(accounts)),
    );
}

fn print_waiting(waiting: BTreeMap<String, String>, previous_run_note: Option<String>) {
    if waiting.is_empty() {
        return;
    }
    print_names(
        "These users wait to be listed. If no list names them, the first run on or after their \
         date locks them. The dates are in UTC:",
        waiting.into_values(),
    );
    if let Some(note) = previous_run_note {
        print_note(note);
    }
}

fn print_names(title: &str, names: impl IntoIterator<Item = String>) {
    let names = BTreeSet::from_iter(names);
    if !names.is_empty() {
        print_note(title);
    }
    for name in names {
        print_note(format_args!("  {name}"));
    }
}

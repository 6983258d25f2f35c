//! `usersctl import`.

mod catalog;
mod tally;

use std::collections::HashSet;

use anyhow::{Context, Result, bail, ensure};
use tally::Tally;

use crate::{
    api::request::MAX_RECORDS,
    ctl::{
        files::{
            directory::{self, Directory, NewUsers, is_valid_new_user},
            input::{Input, read_bytes},
            remarks::{Effect, Remarks, UnreadLine},
        },
        table::{
            Location, Table,
            import::{ImportPlan, create_users},
            in_memory_store,
        },
        terminal::{can_ask, confirm, count, print_line, print_note, print_warning, progress_bar},
    },
    rules::{Catalog, Place},
    store::admin::{AccessDenied, Scanned, Wanted},
};

/// The arguments of `usersctl import`.
#[derive(clap::Args)]
pub struct Import {
    /// Say what would be created and what would fail, and write nothing
    #[arg(long)]
    dry_run: bool,
    /// Do not ask before dropping entries from the catalog
    #[arg(long)]
    yes: bool,
    #[command(flatten)]
    input: Input,
}

impl Import {
    pub async fn run(&self, location: &Location) -> Result<()> {
        let cannot_import = || format!("cannot import {}", self.input.file.display());
        let mut directory = self.read().await.with_context(cannot_import)?;
        let mut table = if self.dry_run {
            Table::open_for_trial(location).await?
        } else {
            Table::open_for_writing(location).await?
        };
        let remarks = &mut directory.remarks;
        let effects = try_unread_lines(&table, remarks).await?;
        remarks
            .judge_unread_lines(&effects)
            .with_context(cannot_import)?;
        remarks.notes.iter().for_each(print_note);
        remarks.warnings.iter().for_each(print_warning);
        for doubt in &remarks.doubts {
            print_warning(&doubt.message);
        }
        let place = if directory.has_rows {
            Place("in row")
        } else {
            Place::INDEX
        };
        let mut plan = ImportPlan::new(directory.users, place);
        find_stored_ids(&table, &mut plan).await?;
        if let Some(catalog) = &directory.catalog {
            self.replace_catalog(&table, catalog).await?;
            // A dry run has left the stored one in place, and it may be damaged.
            table.store.reads_catalog = false;
        }
        plan.new_catalog = directory.catalog;

        let mut tally = Tally {
            bar: progress_bar("Importing", plan.records.len() as u64)?,
            has_rows: directory.has_rows,
            doubts: directory.warnings,
            created: Vec::new(),
            existing: Vec::new(),
            failed: directory.bad_rows.len(),
        };
        for (record, errors) in &directory.bad_rows {
            tally.print("error", record, errors);
        }
        let ended = create_users(&table, &plan, self.dry_run, |record, outcome| {
            tally.add(&plan, record, outcome)
        })
        .await;
        tally.bar.finish_and_clear();
        if let Err(cause) = ended {
            ensure!(!self.dry_run, "the dry run stopped: {cause}");
            let created = count(tally.created.len(), "user");
            bail!("stopped after creating {created}: {cause}. Run the import again to finish it");
        }
        tally.print_totals(&table, self.dry_run)?;
        let verb = if self.dry_run { "would be" } else { "was" };
        ensure!(
            tally.failed == 0,
            "not every user {verb} imported; fix those above and run the import again"
        );
        Ok(())
    }

    async fn replace_catalog(&self, table: &Table, catalog: &Catalog) -> Result<()> {
        let drops_entries = catalog::warn_of_dropped_entries(table, catalog).await;
        if self.dry_run {
            in_memory_store().await?.put_catalog(catalog).await?;
            return print_line(format_args!("This would replace the catalog of {table}."));
        }
        if drops_entries && !self.yes && can_ask() {
            let is_confirmed = confirm(&format!("Replace the catalog of {table}?"))?;
            ensure!(is_confirmed, "cancelled; nothing was written");
        }
        table.store.put_catalog(catalog).await?;
        print_line(format_args!("Replaced the catalog of {table}."))
    }

    async fn read(&self) -> Result<Directory> {
        let bytes = read_bytes(&self.input.file)?;
        let (document, remarks) = self.input.read(&bytes, &NewUsers).await?;
        directory::read(document, remarks)
    }
}

/// What each line that was not read would do as a row. Only one that could be a row is looked up.
async fn try_unread_lines(table: &Table, remarks: &Remarks) -> Result<Vec<Effect>> {
    let lines = &remarks.unread_lines;
    let could_be_row = |line: &&UnreadLine| line.is_full || is_valid_new_user(&line.record);
    let possible_rows = lines.iter().filter(could_be_row);
    let keys: Vec<String> = possible_rows
        .filter_map(|line| line.record.key.clone())
        .collect();
    let mut stored = HashSet::new();
    for keys in keys.chunks(MAX_RECORDS) {
        stored.extend(table.read_users(keys.to_vec()).await?.users.into_keys());
    }
    let effect_of = |UnreadLine { record, .. }: &UnreadLine| {
        let exists = record.key.as_ref().is_some_and(|key| stored.contains(key));
        match (is_valid_new_user(record), exists) {
            (true, false) => Effect::Change,
            (true, true) => Effect::Nothing,
            (false, true) => Effect::Failure,
            (false, false) => Effect::NamesNobody,
        }
    };
    Ok(lines.iter().map(effect_of).collect())
}

/// Tells the plan which of its ids stored users have. Ids have no index, so this takes a scan. If
/// scanning is denied, the import goes on with a warning.
async fn find_stored_ids(table: &Table, plan: &mut ImportPlan) -> Result<()> {
    if !plan.has_ids() {
        return Ok(());
    }
    let note = |item| {
        if let Scanned::User { user: Ok(user), .. } = item {
            plan.note_stored(&user);
        }
    };
    match table.scan("Checking ids", &[Wanted::Users], note).await {
        Err(error) if error.is::<AccessDenied>() => {
            print_warning(
                "could not check whether stored users have these ids, because dynamodb:Scan is \
                 denied",
            );
            Ok(())
        }
        scanned => scanned,
    }
}

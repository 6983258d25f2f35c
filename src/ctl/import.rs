//! Creates users, through the same loop that updates them.

use std::{sync::Arc, time::Duration};

use anyhow::{Result, bail, ensure};
use tokio::time::Instant;

use super::{Table, directory::Directory, progress, say};
use crate::{
    apply::Job,
    plan::{EMAIL_TAKEN, Group, Outcome, Plan, Snapshot, Write},
    rules::{Catalog, Fault, Record, Stamp, User, text::quote},
};

const USERS_AT_A_TIME: usize = 1000;
/// Enough for those users on a table with under 50 write units a second.
const PATIENCE: Duration = Duration::from_secs(120);
const EXISTING_NAMES_SHOWN: usize = 10;

pub async fn run(table: &Table, directory: Directory) -> Result<()> {
    table.prepare_for_writing().await?;
    if let Some(catalog) = &directory.catalog {
        table.store.put_catalog(catalog).await?;
        say(format_args!("Replaced the catalog of {table}."))?;
    }
    let tally = create_users(table, &directory.users).await?;
    if !tally.existing.is_empty() {
        let shown: Vec<String> = tally.existing.iter().take(EXISTING_NAMES_SHOWN).map(|name| quote(name)).collect();
        let more = if tally.existing.len() > shown.len() { ", …" } else { "" };
        say(format_args!("Left alone, because they already exist: {}{more}", shown.join(", ")))?;
    }
    say(format_args!(
        "Users in {table}: {} created, {} already existed, {} failed.",
        tally.created,
        tally.existing.len(),
        tally.failed
    ))?;
    ensure!(tally.failed == 0, "not every user was imported; mend those above and run the import again");
    Ok(())
}

#[derive(Default)]
pub struct Tally {
    created: usize,
    existing: Vec<String>,
    failed: usize,
}

pub async fn create_users(table: &Table, users: &[Record]) -> Result<Tally> {
    let bar = progress::bar("Importing", users.len() as u64)?;
    let mut tally = Tally::default();
    for records in users.chunks(USERS_AT_A_TIME) {
        let deadline = Instant::now() + PATIENCE;
        let job = Job { store: &table.store, planner: plan_creations, author: "usersctl", dry_run: false, deadline };
        let (outcomes, outage) = job.run(records, None).await;
        for (record, outcome) in records.iter().zip(outcomes) {
            let name = record.sent_name.as_deref().unwrap_or_default();
            let tell = |level, message: &str| {
                bar.suspend(|| eprintln!("{level}: users[{}] {}: {message}", record.index, quote(name)))
            };
            match outcome {
                Outcome::Written(write) => {
                    tally.created += 1;
                    write.warnings.iter().for_each(|warning| tell("warning", warning));
                }
                Outcome::Unchanged { .. } => tally.existing.push(name.to_owned()),
                Outcome::Failed(faults) => {
                    tally.failed += 1;
                    faults.iter().for_each(|fault| tell("error", &fault.message(|_| true)));
                }
                Outcome::Retryable(_) if outage.is_some() => {}
                Outcome::Retryable(message) => {
                    tally.failed += 1;
                    tell("error", message);
                }
            }
        }
        if let Some(cause) = outage {
            bail!("stopped after creating {} users: {cause}. Running the import again finishes it", tally.created);
        }
        bar.inc(records.len() as u64);
    }
    Ok(tally)
}

fn plan_creations(records: &[&Record], snapshot: &Snapshot, stamp: &Stamp) -> Option<Plan> {
    let catalog = snapshot.catalog.clone().unwrap_or_default();
    let mut plan = Plan::default();
    for record in records {
        let exists = record.key.as_ref().is_some_and(|key| snapshot.users.contains_key(key));
        let mut faults = record.faults.clone();
        if !exists {
            faults.extend(record.contest.clone());
            let holder = record.address.as_ref().and_then(|address| snapshot.holder(address));
            if holder.is_some() && holder != record.key.as_deref() {
                faults.push(EMAIL_TAKEN.to_owned().into());
            }
        }
        if !faults.is_empty() {
            plan.settled.push((record.index, Outcome::Failed(faults)));
        } else if exists {
            plan.settled.push((record.index, Outcome::Unchanged { id: String::new(), warnings: Vec::new() }));
        } else {
            plan.groups.push(Group::Chain(vec![Arc::new(creation(record, &catalog, stamp))]));
        }
    }
    Some(plan)
}

fn creation(record: &Record, catalog: &Catalog, stamp: &Stamp) -> Write {
    let mut user = User {
        id: record.id.clone().and_then(Result::ok).unwrap_or_else(|| uuid::Uuid::new_v4().to_string()),
        user_name: record.fields.user_name.clone().unwrap_or_default(),
        ..User::default()
    };
    let kept = record.fields.apply(&mut user, catalog).into_iter().map(|fault| match fault {
        Fault::NotInCatalog { subject, .. } => format!("Kept a value that is not in the catalog, for {subject}."),
        Fault::Message(message) => message,
    });
    for (flag, value) in &record.protected_flags {
        user.set(*flag, *value == Ok(true));
    }
    user.stamp(stamp);
    // A restored user keeps its history.
    user.updated_at = record.updated_at.clone().unwrap_or(user.updated_at);
    user.updated_by = record.updated_by.clone().unwrap_or(user.updated_by);
    Write {
        index: record.index,
        before: None,
        after: user,
        releases: None,
        warnings: kept.chain(record.warnings.clone()).collect(),
    }
}

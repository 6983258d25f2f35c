//! Creates users, through the same loop that updates them.

mod plan;

use std::time::Duration;

use anyhow::{Result, bail};
pub use plan::ImportPlan;
use tokio::time::Instant;

use super::Table;
use crate::{
    apply::{Finished, Job},
    plan::Outcome,
    rules::{Limits, Record},
};

const USERS_AT_A_TIME: usize = 1000;
/// The time allowed for each batch of users. It is enough even on a table with under 50 write units
/// a second.
const PATIENCE: Duration = Duration::from_secs(120);

/// Creates the plan's users, unless this is a dry run, and calls `report` with each one's outcome.
pub async fn create_users(
    table: &Table,
    plan: &ImportPlan,
    dry_run: bool,
    mut report: impl FnMut(&Record, &Outcome),
) -> Result<()> {
    let request_id = uuid::Uuid::new_v4().to_string();
    for records in plan.records.chunks(USERS_AT_A_TIME) {
        let job = Job {
            store: &table.store,
            planner: &|records, snapshot, stamp| Some(plan.plan(records, snapshot, stamp)),
            author: "usersctl",
            request_id: &request_id,
            run_id: None,
            dry_run,
            limits: Limits::default(),
            deadline: Instant::now() + PATIENCE,
        };
        let Finished { results, error, .. } = job.run(records.iter().cloned()).await;
        for (record, outcome) in &results {
            if error.is_none() || !is_unfinished(outcome) {
                report(record, outcome);
            }
        }
        if let Some(cause) = error {
            bail!(cause);
        }
    }
    Ok(())
}

fn is_unfinished(outcome: &Outcome) -> bool {
    let Outcome::Failed(errors) = outcome else {
        return false;
    };
    errors
        .iter()
        .any(|error| error.code_and_field().0.is_retryable())
}

//! The loop: read, plan, write, and again for whatever lost a race or has an unknown outcome.

mod audit;
mod ledger;
mod pace;
mod snapshot;
mod write;

use ledger::Ledger;
use pace::Pace;
use snapshot::Round;
use time::UtcDateTime;
use tokio::time::Instant;

use crate::{
    meter,
    plan::{Outcome, Plan, Planner, Snapshot},
    rules::{Hold, HoldScope, Limits, Place, Record, RunId, Stamp, cross_check, run_id::new_mark},
    store::{Backoff, Reader, Store, StoreError},
};

/// The work of applying one list of records to the table, for a request or for an import.
pub struct Job<'a> {
    pub store: &'a Store,
    pub planner: Planner<'a>,
    /// The caller's name, which is stored as `updatedBy`.
    pub author: &'a str,
    pub request_id: &'a str,
    pub run_id: Option<&'a RunId>,
    pub dry_run: bool,
    pub limits: Limits,
    pub deadline: Instant,
}

/// How a job ended.
pub struct Finished {
    /// Each record with its outcome, in their order.
    pub results: Vec<(Record, Outcome)>,
    /// The limit that was exceeded, if one was.
    pub hold: Option<Hold>,
    /// What cut the work short, if anything did.
    pub error: Option<StoreError>,
}

impl Job<'_> {
    /// Applies the records. They may still be being decoded: each hundred users are read from the
    /// table as soon as their names are known.
    pub async fn run(&self, mut incoming: impl Iterator<Item = Record> + Send) -> Finished {
        meter::count_round();
        let reader = Reader::new(self.store);
        let mut records = Vec::new();
        let keys = incoming
            .by_ref()
            .filter_map(|record| records.push_mut(record).key().map(str::to_owned));
        let users = reader.until(self.deadline, reader.read_users(keys)).await;
        // A read that fails leaves the rest of the records in the iterator.
        records.extend(incoming);
        cross_check(&mut records, Place::INDEX);

        // The ledger lives outside the future, so the deadline can drop that at any point.
        let mut ledger = Ledger::new(&records);
        let rounds = async { self.settle(&reader, &mut ledger, users?).await };
        let error = reader.until(self.deadline, rounds).await.err();
        let hold = ledger.hold();
        let outcomes = ledger.close(error.as_ref());
        Finished {
            results: records.into_iter().zip(outcomes).collect(),
            hold,
            error,
        }
    }

    /// Goes round until every record has its outcome.
    async fn settle(
        &self,
        reader: &Reader<'_>,
        ledger: &mut Ledger<'_>,
        mut users: Snapshot,
    ) -> Result<(), StoreError> {
        let mark = new_mark(self.run_id);
        let mut backoff = Backoff::new();
        let mut pace = Pace::new();
        let mut round = Round::First;
        loop {
            let pending = ledger.pending();
            let snapshot = snapshot::add_claims(reader, users, &pending, round).await?;
            ledger.check_unconfirmed(&snapshot, &mark);

            let plan = self.plan_within_limits(ledger, &snapshot, &self.stamp(&mark), round)?;
            ledger.settle_all(plan.settled);
            if ledger.is_request_held() {
                return Ok(());
            }
            if self.dry_run {
                ledger.assume_written(&plan.groups);
                return Ok(());
            }

            // A kill or a lost reply may have left history entries parked on these users. They are
            // copied out first, since a ring would park new ones in their place.
            self.store.copy_out(snapshot.into_parked_entries()).await?;
            let throttled = write::send(self.store, plan.groups, ledger, &pace).await?;

            let left = ledger.pending();
            if left.is_empty() {
                return Ok(());
            }
            if left.len() < pending.len() {
                backoff = Backoff::new();
            }
            if let Some(throttled) = throttled {
                pace.slow_down(throttled).await;
            }
            backoff.wait().await;
            meter::count_round();
            round = Round::Later;
            users = snapshot::read_users(reader, &left).await?;
        }
    }

    fn stamp(&self, mark: &str) -> Stamp {
        Stamp {
            by: self.author.to_owned(),
            request_id: self.request_id.to_owned(),
            at: UtcDateTime::now(),
            mark: mark.to_owned(),
        }
    }

    /// A plan that keeps to the limits, together with all that earlier rounds may have written.
    fn plan_within_limits(
        &self,
        ledger: &mut Ledger<'_>,
        snapshot: &Snapshot,
        stamp: &Stamp,
        round: Round,
    ) -> Result<Plan, StoreError> {
        let mut limits = self.limits;
        if round == Round::Later {
            // This limit is there to catch a broken feed, and a lost race is no sign of one.
            limits.max_failures = None;
        }
        let earlier = ledger.possible_writes();
        loop {
            let mut plan =
                (self.planner)(&ledger.pending(), snapshot, stamp).ok_or(StoreError::NoCatalog)?;
            let Some(hold) = plan.exceeded_limit(limits, &earlier) else {
                return Ok(plan);
            };
            if earlier.is_empty() {
                plan.hold_all(hold);
                ledger.hold_request(hold);
                return Ok(plan);
            }
            // The rest are planned again, since some may have waited for a held record's address.
            let hold = Hold {
                scope: HoldScope::Records,
                ..hold
            };
            ledger.hold_records(hold, plan.writes_adding_to(hold.limit, &earlier));
        }
    }
}

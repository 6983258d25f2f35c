//! The loop: read, plan, write, and again for whatever lost a race or has an unknown outcome.

mod audit;
mod ledger;

use std::{collections::VecDeque, iter, time::Duration};

use futures_util::{StreamExt, stream::FuturesUnordered};
use ledger::Ledger;
use tokio::time::Instant;

use crate::{
    plan::{Outcome, Plan, Sequence, Snapshot, pack},
    rules::{Record, Stamp},
    store::{Backoff, CONCURRENCY, Outage, Store, Trouble, timestamp},
};

/// What a new on-demand table sustains.
const WRITE_UNITS_PER_SECOND: f64 = 4000.0;
/// A snapshot that stays torn this often shows damage, not a race, and is used as it is.
const READS_OF_A_TORN_SNAPSHOT: usize = 3;

pub type Planner = fn(&[&Record], &Snapshot, &Stamp) -> Option<Plan>;
/// The first read of the users, made before the loop began.
pub type HeadStart = Result<Snapshot, Outage>;

pub struct Job<'a> {
    pub store: &'a Store,
    pub planner: Planner,
    /// Stored as `updatedBy`.
    pub author: &'a str,
    pub dry_run: bool,
    pub deadline: Instant,
}

impl Job<'_> {
    /// Collects records that are still being decoded, and reads their users meanwhile.
    pub async fn read_ahead(&self, mut incoming: impl Iterator<Item = Record> + Send) -> (Vec<Record>, HeadStart) {
        let mut records = Vec::new();
        let keys = incoming.by_ref().filter_map(|record| records.push_mut(record).key.clone());
        let users = tokio::time::timeout_at(self.deadline, self.store.read_users(keys)).await;
        // A read that fails stops taking them.
        records.extend(incoming);
        (records, users.unwrap_or(Err(Outage::OutOfTime)))
    }

    /// One outcome for each record, in their order, and what cut the work short, if anything did.
    pub async fn run(&self, records: &[Record], head_start: Option<HeadStart>) -> (Vec<Outcome>, Option<Outage>) {
        // The ledger lives outside the future, so the deadline can drop that at any point.
        let mut ledger = Ledger::new(records);
        let finished = tokio::time::timeout_at(self.deadline, self.settle(&mut ledger, head_start)).await;
        let outage = finished.unwrap_or(Err(Outage::OutOfTime)).err();
        (ledger.close(outage.as_ref()), outage)
    }

    async fn settle(&self, ledger: &mut Ledger<'_>, mut head_start: Option<HeadStart>) -> Result<(), Outage> {
        let mark: String = iter::repeat_with(fastrand::alphanumeric).take(8).collect();
        let (mut backoff, mut first_round) = (Backoff::new(), true);
        loop {
            let records = ledger.pending();
            let snapshot = self.read(&records, head_start.take(), first_round).await?;
            ledger.resolve_doubts(&snapshot, &mark);

            let stamp = Stamp { by: self.author.to_owned(), at: timestamp(), mark: mark.clone() };
            let plan = (self.planner)(&ledger.pending(), &snapshot, &stamp).ok_or(Outage::NoCatalog)?;
            drop(snapshot);
            for (index, outcome) in plan.settled {
                ledger.settle(index, outcome);
            }
            if self.dry_run {
                for write in plan.groups.iter().flat_map(|group| group.writes()) {
                    ledger.settle(write.index, Outcome::Written(write.clone()));
                }
                return Ok(());
            }

            let sequences = pack(plan.groups, |write| ledger.is_suspect(write.index));
            let refused_units = self.write(sequences, ledger).await?;
            match ledger.pending().len() {
                0 => return Ok(()),
                left if left < records.len() => backoff = Backoff::new(),
                _ => {}
            }
            // After throttling, give the table time to earn the units that it just refused.
            tokio::time::sleep(Duration::from_secs_f64(refused_units as f64 / WRITE_UNITS_PER_SECOND)).await;
            backoff.wait().await;
            first_round = false;
        }
    }

    /// The users, then the claims on the addresses that they ask for. Their old claims are taken
    /// on trust in the first round, which saves a third of the reads.
    async fn read(
        &self,
        records: &[&Record],
        mut head_start: Option<HeadStart>,
        first_round: bool,
    ) -> Result<Snapshot, Outage> {
        let mut reads = 0;
        loop {
            let mut snapshot = match head_start.take() {
                Some(users) => users?,
                None => self.store.read_users(records.iter().filter_map(|record| record.key.clone())).await?,
            };
            let mut addresses = Vec::new();
            for record in records {
                let (Some(key), Some(wanted)) = (&record.key, &record.address) else { continue };
                let held = snapshot.user(key).map(|user| user.address());
                if held.as_ref() != Some(wanted) {
                    addresses.push(wanted.clone());
                    addresses.extend(held.filter(|_| !first_round));
                }
            }
            self.store.read_claims(&mut snapshot, addresses).await?;
            reads += 1;
            if reads == READS_OF_A_TORN_SNAPSHOT || !snapshot.is_torn() {
                return Ok(snapshot);
            }
        }
    }

    /// Sends each call once, and starts no more after the table throttles or fails.
    /// Returns the write units that were throttled.
    async fn write(&self, sequences: Vec<Sequence>, ledger: &mut Ledger<'_>) -> Result<usize, Outage> {
        let mut queue = VecDeque::from(sequences);
        let mut in_flight = FuturesUnordered::new();
        let (mut refused_units, mut outage) = (0, None);
        loop {
            while in_flight.len() < CONCURRENCY
                && refused_units == 0
                && outage.is_none()
                && let Some(mut rest) = queue.pop_front()
            {
                let Some(call) = rest.pop_front() else { continue };
                ledger.sending(&call);
                in_flight.push(async move { (self.store.write(&call).await, call, rest) });
            }
            let Some((results, call, rest)) = in_flight.next().await else {
                return outage.map_or(Ok(refused_units), Err);
            };
            if results.iter().all(Result::is_ok) {
                queue.push_front(rest);
            }
            if results.contains(&Err(Trouble::Throttled)) {
                refused_units += call.write_units();
            }
            if let Err(fatal) = ledger.answered(&call, results) {
                outage = Some(fatal);
            }
        }
    }
}

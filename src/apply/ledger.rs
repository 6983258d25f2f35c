//! What is known about each record at this moment. It never claims more than it knows.

use std::{collections::BTreeMap, sync::Arc};

use super::audit;
use crate::{
    plan::{Call, Outcome, Snapshot, Write},
    rules::Record,
    store::{Outage, Trouble},
};

const MAYBE_WRITTEN: &str =
    "The write was sent but not confirmed, so it may have gone through. Send this record again.";
const OUT_OF_TIME: &str = "Time ran out before this record was written. Send it again.";
const UNAVAILABLE: &str = "The user directory is unavailable, and this record was not written. Send it again later.";
const REFUSED: &str = "The user directory refused to store this user; the stored item may be at its size limit.";

/// A write that has cancelled others this often travels alone from then on.
const STRIKES: u8 = 3;

/// By record index.
pub struct Ledger<'a>(BTreeMap<usize, Entry<'a>>);

struct Entry<'a> {
    record: &'a Record,
    outcome: Option<Outcome>,
    in_flight: Option<Arc<Write>>,
    /// A write that got no clear reply, and that may have been made or may yet be.
    in_doubt: Option<Arc<Write>>,
    /// Set when the table can no longer tell whether an earlier write was made.
    unknowable: bool,
    strikes: u8,
}

impl<'a> Ledger<'a> {
    pub fn new(records: &'a [Record]) -> Self {
        let entry =
            |record| Entry { record, outcome: None, in_flight: None, in_doubt: None, unknowable: false, strikes: 0 };
        Self(records.iter().map(|record| (record.index, entry(record))).collect())
    }

    pub fn pending(&self) -> Vec<&'a Record> {
        self.0.values().filter(|entry| entry.outcome.is_none()).map(|entry| entry.record).collect()
    }

    pub fn is_suspect(&self, index: usize) -> bool {
        self.0.get(&index).is_some_and(|entry| entry.strikes >= STRIKES)
    }

    pub fn settle(&mut self, index: usize, outcome: Outcome) {
        if let Some(entry) = self.0.get_mut(&index) {
            entry.outcome = Some(outcome);
        }
    }

    /// Looks for this request's `mark` on the users whose writes are in doubt.
    pub fn resolve_doubts(&mut self, snapshot: &Snapshot, mark: &str) {
        for entry in self.0.values_mut().filter(|entry| entry.outcome.is_none()) {
            let Some(write) = entry.in_doubt.take() else { continue };
            match snapshot.user(&write.after.key()) {
                Some(user) if user.bears(mark) => entry.confirm(write),
                // Nothing has changed, so the write can still arrive.
                now if now.map(|user| user.version) == write.before.as_ref().map(|user| user.version) => {
                    entry.in_doubt = Some(write)
                }
                // Another write took that version, so ours was not made and now cannot be.
                Some(user) if user.remembers(write.after.version) => {}
                _ => {
                    audit::possibly_changed(&write);
                    entry.unknowable = true;
                }
            }
        }
    }

    pub fn sending(&mut self, call: &Call) {
        for write in &call.writes {
            if let Some(entry) = self.0.get_mut(&write.index) {
                entry.in_flight = Some(write.clone());
            }
        }
    }

    /// A write that is not settled here is read and planned again.
    pub fn answered(&mut self, call: &Call, results: Vec<Result<(), Trouble>>) -> Result<(), Outage> {
        let harmed_others = results.contains(&Err(Trouble::Bystander));
        let mut outage = Ok(());
        for (write, result) in call.writes.iter().zip(results) {
            let Some(entry) = self.0.get_mut(&write.index) else { continue };
            entry.in_flight = None;
            match result {
                Ok(()) => entry.confirm(write.clone()),
                Err(Trouble::Unknown) => entry.in_doubt = Some(write.clone()),
                Err(Trouble::Bystander) => {}
                Err(Trouble::Conflict | Trouble::Throttled) => {
                    entry.strikes = entry.strikes.saturating_add(harmed_others.into())
                }
                Err(Trouble::CallInvalid) if call.divisible => entry.strikes = STRIKES,
                Err(Trouble::Invalid | Trouble::CallInvalid) => {
                    entry.outcome = Some(Outcome::Failed(vec![REFUSED.to_owned().into()]))
                }
                Err(Trouble::Fatal(cause)) => outage = Err(cause),
            }
        }
        outage
    }

    /// Gives every record its last word. `outage` is why some are still pending.
    pub fn close(self, outage: Option<&Outage>) -> Vec<Outcome> {
        let unfinished = if outage == Some(&Outage::OutOfTime) { OUT_OF_TIME } else { UNAVAILABLE };
        let close = |entry: Entry<'_>| {
            let unconfirmed = entry.in_flight.or(entry.in_doubt);
            if let Some(write) = &unconfirmed {
                audit::possibly_changed(write);
            }
            match entry.outcome {
                Some(success @ (Outcome::Written(_) | Outcome::Unchanged { .. })) => success,
                // A plain failure promises an untouched user, which cannot be promised here.
                _ if unconfirmed.is_some() || entry.unknowable => Outcome::Retryable(MAYBE_WRITTEN),
                Some(failure) => failure,
                None if entry.record.faults.is_empty() => Outcome::Retryable(unfinished),
                None => Outcome::Failed(entry.record.faults.clone()),
            }
        };
        self.0.into_values().map(close).collect()
    }
}

impl Entry<'_> {
    /// Logs at once rather than at the end, in case the function is killed before then.
    fn confirm(&mut self, write: Arc<Write>) {
        audit::changed(&write);
        self.in_doubt = None;
        self.outcome = Some(Outcome::Written(write));
    }
}

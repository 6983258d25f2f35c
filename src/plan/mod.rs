//! From records and stored state to outcomes and writes. Pure: no clock, no table, no chance.

mod calls;
mod emails;
#[cfg(test)]
mod properties;

use std::{collections::HashMap, sync::Arc};

pub use calls::{Call, ClaimChange, Sequence, pack};

use crate::rules::{Catalog, Change, Fault, Record, Stamp, User};

/// The part of the table that was read.
#[derive(Default)]
pub struct Snapshot {
    pub catalog: Option<Catalog>,
    /// By key. A user that does not exist has no entry.
    pub users: HashMap<String, Result<User, Unreadable>>,
    /// From each address that was read to its holder's key, or to `None` if it is free.
    pub claims: HashMap<String, Option<String>>,
}

/// A stored item that is damaged, or in a newer format.
#[derive(Clone, Debug)]
pub struct Unreadable(
    #[cfg_attr(not(feature = "cli"), expect(dead_code, reason = "it may quote user data, so only usersctl shows it"))]
    pub String,
);

impl Snapshot {
    pub fn user(&self, key: &str) -> Option<&User> {
        self.users.get(key)?.as_ref().ok()
    }

    pub fn holder(&self, address: &str) -> Option<&str> {
        self.claims.get(address)?.as_deref()
    }

    /// Whether a claim contradicts its holder, as when a write lands between the two reads.
    pub fn is_torn(&self) -> bool {
        self.claims.iter().any(|(address, holder)| {
            holder.as_ref().and_then(|key| self.user(key)).is_some_and(|user| user.address() != *address)
        })
    }
}

/// One user's next state. It is valid only while the table still holds `before`.
#[derive(Debug)]
pub struct Write {
    /// The record's position.
    pub index: usize,
    /// `None` for a user that an import creates.
    pub before: Option<User>,
    pub after: User,
    /// The address whose claim this write gives up.
    pub releases: Option<String>,
    pub warnings: Vec<String>,
}

impl Write {
    pub fn changes(&self) -> impl Iterator<Item = Change<'_>> {
        self.before.iter().flat_map(|before| before.changes(&self.after))
    }
}

/// Writes that depend on each other.
#[derive(Debug)]
pub enum Group {
    /// Keeps its email claim.
    InPlace(Arc<Write>),
    /// The first takes a free address, and each of the others that of the one before it.
    Chain(Vec<Arc<Write>>),
    /// Each takes the address of another, so all must be written at once.
    Ring(Vec<Arc<Write>>),
}

impl Group {
    pub fn writes(&self) -> &[Arc<Write>] {
        match self {
            Self::InPlace(write) => std::slice::from_ref(write),
            Self::Chain(writes) | Self::Ring(writes) => writes,
        }
    }
}

#[derive(Debug)]
pub enum Outcome {
    Unchanged {
        id: String,
        warnings: Vec<String>,
    },
    Written(Arc<Write>),
    Failed(Vec<Fault>),
    /// Not the record's fault.
    Retryable(&'static str),
}

/// Every record is either settled or in exactly one group.
#[derive(Default)]
pub struct Plan {
    pub settled: Vec<(usize, Outcome)>,
    pub groups: Vec<Group>,
}

/// A record laid over its user, before the emails are weighed against each other.
struct Draft<'a> {
    record: &'a Record,
    before: &'a User,
    after: User,
    faults: Vec<Fault>,
}

impl Draft<'_> {
    fn into_write(mut self, releases: Option<String>, stamp: &Stamp) -> Arc<Write> {
        self.after.stamp(stamp);
        Arc::new(Write {
            index: self.record.index,
            before: Some(self.before.clone()),
            after: self.after,
            releases,
            warnings: self.record.warnings_against(self.before),
        })
    }
}

pub const EMAIL_TAKEN: &str = "email is already in use by another user.";

/// Plans an update. There is no plan without a catalog.
pub fn plan_updates(records: &[&Record], snapshot: &Snapshot, stamp: &Stamp) -> Option<Plan> {
    let catalog = snapshot.catalog.as_ref()?;
    let mut plan = Plan::default();
    let mut moving = Vec::new();
    for &record in records {
        let stored = record.key.as_ref().map(|key| snapshot.users.get(key));
        let before = stored.flatten().and_then(|user| user.as_ref().ok());
        let mut after = before.cloned().unwrap_or_default();
        let mut faults = record.faults.clone();
        faults.extend(record.fields.apply(&mut after, catalog));
        match stored {
            Some(None) => faults.push("userName does not match any user.".to_owned().into()),
            Some(Some(Err(_))) => faults
                .push("userName matches a stored user that cannot be read; run usersctl verify.".to_owned().into()),
            Some(Some(Ok(_))) | None => {}
        }
        let moves = record.address.is_some() && record.address != before.map(User::address);
        if moves {
            faults.extend(record.contest.clone());
        }

        match before.map(|before| Draft { record, before, after, faults: faults.clone() }) {
            Some(draft) if moves => moving.push(draft),
            Some(draft) if faults.is_empty() && draft.after == *draft.before => {
                let warnings = record.warnings_against(draft.before);
                plan.settled.push((record.index, Outcome::Unchanged { id: draft.after.id, warnings }));
            }
            Some(draft) if faults.is_empty() => plan.groups.push(Group::InPlace(draft.into_write(None, stamp))),
            _ => plan.settled.push((record.index, Outcome::Failed(faults))),
        }
    }
    emails::resolve(moving, records, snapshot, stamp, &mut plan);
    Some(plan)
}

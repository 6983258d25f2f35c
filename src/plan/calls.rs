//! Packs groups of writes into calls of the sizes that DynamoDB takes.

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
    sync::Arc,
};

use super::{Group, Write};
use crate::rules::HistoryEntry;

/// DynamoDB's limit for `BatchExecuteStatement`.
pub const MAX_STATEMENTS: usize = 25;
/// DynamoDB's limit for `TransactWriteItems`.
const MAX_ACTIONS: usize = 100;
/// In a ring each user takes two actions: the user, and the claim that passes to it.
pub const MAX_RING: usize = MAX_ACTIONS / 2;
/// The largest history entry that shares an item. Even if every user in a transaction has one of
/// this size, they all fit in DynamoDB's 400 KB.
const MAX_SHARED_ENTRY_BYTES: usize = 7000;
/// How many actions of unrelated writes go into one transaction. That is 15 changes of email. A
/// fuller one takes longer, and one conflict cancels more writes. Smaller ones need more connections.
const PACKED_ACTIONS: usize = 45;

/// The writes that go to DynamoDB in one call.
#[derive(Debug)]
pub struct Call {
    pub writes: Vec<Arc<Write>>,
    pub kind: CallKind,
    /// Whether its writes could also be sent in smaller calls.
    pub divisible: bool,
}

/// Which DynamoDB operation a call uses, and what it writes besides the users.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum CallKind {
    /// Independent updates, which touch nothing but their users.
    Batch,
    /// Users with their claims and their history entries.
    Transaction,
    /// A ring that leaves no room for its entries, which are parked on its users instead.
    FullTransaction,
}

/// Calls that must succeed in order.
pub type Sequence = VecDeque<Call>;

/// An email's claim passing from one user to another. `from` and `to` are users' keys, and are
/// `None` for an address that is free before or after.
#[derive(Debug)]
pub struct ClaimChange {
    pub address: String,
    pub from: Option<String>,
    pub to: Option<String>,
    /// The position in the call of the write that needs this.
    pub write: usize,
}

impl Call {
    /// One change for each address, since a transaction may touch an item only once.
    pub fn claim_changes(&self) -> Vec<ClaimChange> {
        let mut changes = BTreeMap::new();
        for (position, write) in self.writes.iter().enumerate() {
            if let Some(address) = write.releases.clone() {
                let change = ClaimChange {
                    address: address.clone(),
                    from: Some(write.after.key()),
                    to: None,
                    write: position,
                };
                changes.insert(address, change);
            }
        }
        for (position, write) in self
            .writes
            .iter()
            .enumerate()
            .filter(|(_, write)| write.takes_address())
        {
            let address = write.after.address();
            let from = changes.remove(&address).and_then(|released| released.from);
            changes.insert(
                address.clone(),
                ClaimChange {
                    address,
                    from,
                    to: Some(write.after.key()),
                    write: position,
                },
            );
        }
        changes.into_values().collect()
    }

    /// The history entries, by the item that holds them. Small ones share an item, which costs
    /// far less than one each, and leaves room for a ring of 49.
    pub fn history_items(&self) -> Vec<Vec<&HistoryEntry>> {
        let entries = self.writes.iter().filter_map(|write| write.entry.as_ref());
        let (small, large): (Vec<_>, Vec<_>) =
            entries.partition(|entry| entry.most_bytes() <= MAX_SHARED_ENTRY_BYTES);
        let mut items: Vec<_> = large.into_iter().map(|entry| vec![entry]).collect();
        if !small.is_empty() {
            items.push(small);
        }
        items
    }

    /// The entries, as JSON, that it leaves on its users to be copied out.
    pub fn parked_entries(&self) -> Vec<String> {
        if self.kind != CallKind::FullTransaction {
            return Vec::new();
        }
        let entries = self.writes.iter().filter_map(|write| write.entry.as_ref());
        entries
            .filter_map(|entry| serde_json::to_string(entry).ok())
            .collect()
    }

    /// The most write units that the call costs, if its items have up to 1 KB.
    pub fn write_units(&self) -> usize {
        match self.kind {
            CallKind::Batch => self.writes.len(),
            _ => self
                .writes
                .iter()
                .map(|write| 2 * items_written(write))
                .sum(),
        }
    }
}

/// The most items that a write touches, counting the claim that it gives up.
fn items_written(write: &Write) -> usize {
    match write.releases {
        Some(_) => actions(write) + 1,
        None => actions(write),
    }
}

/// Packs the groups into sequences of calls, which are independent of each other. A write is
/// `isolated` if it has made other writes fail. It then shares a call only with the rest of its
/// ring, and is sent last.
pub fn pack(groups: Vec<Group>, isolated: impl Fn(&Write) -> bool) -> Vec<Sequence> {
    let mut sequences = Vec::new();
    let mut last = Vec::new();
    let mut plain = Vec::new();
    let mut shared = Vec::new();
    let mut shared_actions = 0;
    for group in groups {
        let mut needed: usize = group.writes().iter().map(|write| actions(write)).sum();
        if matches!(group, Group::Chain(_)) {
            // The chain's last user gives up an address that nobody takes.
            needed += 1;
        }
        match group {
            group if group.writes().iter().any(|write| isolated(write)) => {
                last.push(on_its_own(group, &isolated))
            }
            Group::InPlace(write) if write.entry.is_none() => plain.push(write),
            group if needed > PACKED_ACTIONS => sequences.push(on_its_own(group, &isolated)),
            group => {
                if shared_actions + needed > PACKED_ACTIONS {
                    sequences.push([packed(mem::take(&mut shared), CallKind::Transaction)].into());
                    shared_actions = 0;
                }
                shared_actions += needed;
                shared.extend_from_slice(group.writes());
            }
        }
    }
    if !shared.is_empty() {
        sequences.push([packed(shared, CallKind::Transaction)].into());
    }
    sequences.extend(
        plain
            .chunks(MAX_STATEMENTS)
            .map(|writes| [packed(writes.to_vec(), CallKind::Batch)].into()),
    );
    sequences.extend(last);
    sequences
}

/// The most actions that a write takes in a transaction: the user, the claim that it takes, and an
/// item for its history entry.
fn actions(write: &Write) -> usize {
    let mut actions = 1;
    if write.takes_address() {
        actions += 1;
    }
    if write.entry.is_some() {
        actions += 1;
    }
    actions
}

/// The calls for a group that shares them with no other group.
fn on_its_own(group: Group, isolated: impl Fn(&Write) -> bool) -> Sequence {
    match group {
        Group::InPlace(write) if write.entry.is_none() => {
            [packed(vec![write], CallKind::Batch)].into()
        }
        Group::InPlace(write) => [packed(vec![write], CallKind::Transaction)].into(),
        Group::Ring(writes) => {
            let mut call = Call {
                writes,
                kind: CallKind::Transaction,
                divisible: false,
            };
            if 2 * call.writes.len() + call.history_items().len() > MAX_ACTIONS {
                call.kind = CallKind::FullTransaction;
            }
            [call].into()
        }
        Group::Chain(writes) => {
            let most_actions = writes.iter().map(|write| actions(write)).max().unwrap_or(1);
            writes
                .chunk_by(|a, b| !isolated(a) && !isolated(b))
                .flat_map(|stretch| stretch.chunks((MAX_ACTIONS - 1) / most_actions))
                .map(|stretch| packed(stretch.to_vec(), CallKind::Transaction))
                .collect()
        }
    }
}

fn packed(writes: Vec<Arc<Write>>, kind: CallKind) -> Call {
    Call {
        divisible: writes.len() > 1,
        writes,
        kind,
    }
}

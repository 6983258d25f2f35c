//! Packs groups of writes into calls of the sizes that DynamoDB takes.

use std::{
    collections::{BTreeMap, VecDeque},
    mem,
    sync::Arc,
};

use super::{Group, Write};

/// DynamoDB's limit for `BatchExecuteStatement`.
const MAX_STATEMENTS: usize = 25;
/// DynamoDB's limit for `TransactWriteItems`.
const MAX_ACTIONS: usize = 100;
/// In a ring each user takes two actions: the user, and the claim that passes to it.
pub const MAX_RING: usize = MAX_ACTIONS / 2;
/// A stretch of a chain takes one more, to release its last address.
const MAX_CHAIN_STRETCH: usize = (MAX_ACTIONS - 1) / 2;
/// How full unrelated moves make a transaction: 25 users. Smaller ones take more calls;
/// fuller ones are no faster, and one conflict cancels more.
const PACKED_ACTIONS: usize = 75;

#[derive(Debug)]
pub struct Call {
    pub writes: Vec<Arc<Write>>,
    /// A transaction that moves claims, rather than a batch of independent updates.
    pub atomic: bool,
    /// Whether its writes could also be sent in smaller calls.
    pub divisible: bool,
}

/// Calls that must succeed in order.
pub type Sequence = VecDeque<Call>;

/// A claim passing between users' keys. `None` is nobody.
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
                let change =
                    ClaimChange { address: address.clone(), from: Some(write.after.key()), to: None, write: position };
                changes.insert(address, change);
            }
        }
        for (position, write) in self.writes.iter().enumerate() {
            let address = write.after.address();
            let from = changes.remove(&address).and_then(|released| released.from);
            changes
                .insert(address.clone(), ClaimChange { address, from, to: Some(write.after.key()), write: position });
        }
        changes.into_values().collect()
    }

    /// For items of up to 1 KB.
    pub fn write_units(&self) -> usize {
        self.writes.len() * if self.atomic { 6 } else { 1 }
    }
}

/// The sequences are independent of each other. A write that is `isolated`, for having failed its
/// neighbours, shares a call only with its own ring, and goes after the others.
pub fn pack(groups: Vec<Group>, isolated: impl Fn(&Write) -> bool) -> Vec<Sequence> {
    let (mut sequences, mut last) = (Vec::new(), Vec::new());
    let (mut in_place, mut moves, mut actions) = (Vec::new(), Vec::new(), 0);
    for group in groups {
        let alone = group.writes().iter().any(|write| isolated(write));
        let needed = 2 * group.writes().len() + usize::from(matches!(group, Group::Chain(_)));
        match group {
            group if alone => last.push(on_its_own(group, &isolated)),
            Group::InPlace(write) => in_place.push(write),
            group if needed > PACKED_ACTIONS => sequences.push(on_its_own(group, &isolated)),
            Group::Chain(writes) | Group::Ring(writes) => {
                if actions + needed > PACKED_ACTIONS {
                    sequences.push([packed(mem::take(&mut moves), true)].into());
                    actions = 0;
                }
                actions += needed;
                moves.extend(writes);
            }
        }
    }
    if !moves.is_empty() {
        sequences.push([packed(moves, true)].into());
    }
    sequences.extend(in_place.chunks(MAX_STATEMENTS).map(|writes| [packed(writes.to_vec(), false)].into()));
    sequences.extend(last);
    sequences
}

fn on_its_own(group: Group, isolated: impl Fn(&Write) -> bool) -> Sequence {
    match group {
        Group::InPlace(write) => [packed(vec![write], false)].into(),
        Group::Ring(writes) => [Call { writes, atomic: true, divisible: false }].into(),
        Group::Chain(writes) => writes
            .chunk_by(|a, b| !isolated(a) && !isolated(b))
            .flat_map(|stretch| stretch.chunks(MAX_CHAIN_STRETCH))
            .map(|stretch| packed(stretch.to_vec(), true))
            .collect(),
    }
}

fn packed(writes: Vec<Arc<Write>>, atomic: bool) -> Call {
    Call { divisible: writes.len() > 1, writes, atomic }
}

//! The addresses that pass from one user to another, as they do when a column has shifted.

use std::collections::{HashMap, HashSet};

use super::Preview;
use crate::text::fold;

/// For the position of each record whose user's address another takes, the position of that other.
/// The holder is always in the file, or the taker's row would fail.
pub struct Handovers(HashMap<usize, usize>);

impl Handovers {
    pub fn of(preview: &Preview) -> Self {
        let mut holders = HashMap::new();
        let mut wanted = Vec::new();
        for (position, change) in &preview.changes {
            let addresses = change
                .texts("email")
                .map(|(old, new)| (fold(old), fold(new)));
            if let Some((old, new)) = addresses.filter(|(old, new)| old != new) {
                holders.insert(old, *position);
                wanted.push((new, *position));
            }
        }
        let handover = |(new, taker)| Some((*holders.get(&new)?, taker));
        Self(wanted.into_iter().filter_map(handover).collect())
    }

    /// The records that take an address which another user has now.
    pub fn takers(&self) -> HashSet<usize> {
        self.0.values().copied().collect()
    }

    /// The records that take a free address, and so set two or more takers moving.
    pub fn ends_of_chains(&self) -> HashSet<usize> {
        let with_two = self
            .0
            .iter()
            .filter(|(_, taker)| self.0.contains_key(taker));
        &HashSet::from_iter(with_two.map(|(holder, _)| *holder)) - &self.takers()
    }
}

//! One copy of each entitlement. Many users have the same few, so sharing them saves most of the
//! memory.

use std::{collections::HashSet, rc::Rc};

use crate::ctl::files::Entitlement;

/// All that one user had, sorted.
pub type Entitlements = Vec<Rc<Entitlement>>;

/// Every entitlement that has been met.
#[derive(Default)]
pub struct Shared(HashSet<Rc<Entitlement>>);

impl Shared {
    pub fn share(&mut self, entitlements: impl Iterator<Item = Entitlement>) -> Entitlements {
        let share = |entitlement: Entitlement| {
            self.0.get(&entitlement).cloned().unwrap_or_else(|| {
                let first = Rc::new(entitlement);
                self.0.insert(first.clone());
                first
            })
        };
        let mut shared: Entitlements = entitlements.map(share).collect();
        shared.sort_unstable();
        shared
    }
}

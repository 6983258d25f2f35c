//! The table's users, sorted by what the lists say of them.

use std::collections::BTreeSet;

use super::{
    accounts::{Account, Accounts},
    roster::{Leavers, Roster},
};

/// Who stays and who goes. Each set holds users' keys.
pub struct Comparison<'a> {
    /// The people whom some list gives as still employed.
    pub staff: BTreeSet<String>,
    pub leavers: Leavers,
    /// The users whom some list names, as employed or not.
    pub named: Vec<&'a Account>,
    /// The leavers whom no list names. Only they wait.
    pub missing: Vec<&'a Account>,
    /// How many users are not locked now.
    pub unlocked: usize,
}

impl<'a> Comparison<'a> {
    pub fn of(rosters: &[Roster<'_>], accounts: &'a Accounts) -> Self {
        let mut staff = BTreeSet::new();
        let mut named = BTreeSet::new();
        for Roster { reading, .. } in rosters {
            staff.extend(reading.staff.iter().cloned());
            named.extend(reading.staff.union(&reading.former_staff).cloned());
        }
        let mut unlocked: BTreeSet<String> = accounts.readable.keys().cloned().collect();
        unlocked.retain(|key| accounts.is_unlocked(key));
        let leavers = &unlocked - &staff;
        Self {
            named: accounts.of(&named),
            missing: accounts.of(leavers.difference(&named)),
            unlocked: unlocked.len(),
            staff,
            leavers,
        }
    }
}

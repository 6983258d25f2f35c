//! Changes of access as people read them: one entitlement at a time.

use std::fmt;

use super::{access::entitlements_in, values::Changes};
use crate::ctl::{
    files::Entitlement,
    terminal::{count, print_note, print_warning},
};

/// One entitlement, given or taken. What gives access sorts first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct GainOrLoss {
    pub action: Action,
    pub entitlement: Entitlement,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    Granted,
    Unlocked,
    Revoked,
    Locked,
}

pub fn gains_and_losses(changes: &Changes) -> Vec<GainOrLoss> {
    let mut found = Vec::new();
    for (path, change) in changes {
        for (side, other, action, of_lock) in [
            (&change.new, &change.old, Action::Granted, Action::Locked),
            (&change.old, &change.new, Action::Revoked, Action::Unlocked),
        ] {
            for entitlement in &entitlements_in(path, side) - &entitlements_in(path, other) {
                let is_lock = entitlement == Entitlement::Lock;
                let action = if is_lock { of_lock } else { action };
                found.push(GainOrLoss {
                    action,
                    entitlement,
                });
            }
        }
    }
    found.sort();
    found
}

pub fn describe(changes: &[GainOrLoss]) -> String {
    Vec::from_iter(changes.iter().map(GainOrLoss::to_string)).join(", ")
}

/// Lists the users who get access again when changes are put back, with what each gains. Locking a
/// user who is already locked changes nothing, so no entry shows who has really left since.
pub fn warn_of_regained(users: &[(String, Vec<GainOrLoss>)]) {
    if users.is_empty() {
        return;
    }
    let gains = users.iter().flat_map(|(_, gains)| gains);
    let unlocked = gains.filter(|gain| gain.action == Action::Unlocked).count();
    if unlocked > 0 {
        print_warning(format_args!("this unlocks {}.", count(unlocked, "user")));
    }
    print_warning(
        "these users get access again. The history cannot tell who has left or changed jobs since, \
         so check each of them:",
    );
    for (name, gains) in users {
        print_note(format_args!("  {name}: {}", describe(gains)));
    }
}

impl GainOrLoss {
    pub fn gives_access(&self) -> bool {
        matches!(self.action, Action::Granted | Action::Unlocked)
    }
}

impl fmt::Display for GainOrLoss {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.action {
            Action::Granted => write!(f, "gains {}", self.entitlement),
            Action::Revoked => write!(f, "loses {}", self.entitlement),
            Action::Locked => f.write_str("is locked out"),
            Action::Unlocked => f.write_str("is unlocked"),
        }
    }
}

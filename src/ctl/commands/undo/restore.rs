//! One user's access without the selected changes. Each role and each flag is put back on its own.

use std::collections::{BTreeMap, BTreeSet};

use super::read::Reading;
use crate::{
    ctl::{
        files::Entitlement,
        table::{
            access::{self, entitlements_in},
            history::{Entry, StoredUser},
        },
    },
    rules::{Catalog, Role},
    text::fold,
};

/// What one user's access becomes when the selected changes are taken back.
pub struct Restoration {
    /// All the access that the user will have.
    pub access: BTreeSet<Entitlement>,
    /// A line for each entitlement that does not go all the way back.
    pub remarks: Vec<String>,
}

/// What a user has in one [slot](slot_of), as it is spelt.
type State = Option<Entitlement>;

/// One entry's change to one slot.
struct SlotChange<'a> {
    entry: &'a Entry,
    is_selected: bool,
    old: State,
    new: State,
}

impl Restoration {
    pub fn of(user: &StoredUser, entries: &[&Entry], reading: &Reading<'_>) -> Self {
        let mut restoration = Self {
            access: access::entitlements(&user.access()).collect(),
            remarks: Vec::new(),
        };
        for (slot, changes) in changes_by_slot(entries, reading) {
            restoration.put_back(&user.user_name, &slot, &changes, reading.catalog.as_ref());
        }
        restoration
    }

    /// Takes back the selected changes to one slot. The first of `changes` is a selected one.
    fn put_back(
        &mut self,
        name: &str,
        slot: &Entitlement,
        changes: &[SlotChange<'_>],
        catalog: Option<&Catalog>,
    ) {
        let Some(first) = changes.first() else { return };
        let mut newest_first = changes
            .iter()
            .rev()
            .skip_while(|change| !change.is_selected);
        let Some(last_selected) = newest_first.next() else {
            return;
        };
        let label = match first.old.as_ref().or(first.new.as_ref()) {
            Some(Entitlement::Role(role)) => role,
            _ => slot.path(),
        };

        // Go back through the selected changes, and stop at one that someone else made.
        let mut target = &last_selected.old;
        for change in newest_first {
            if !change.is_selected || !is_same(&change.new, target) {
                if !is_same(target, &first.old) {
                    let how = how_changed(change);
                    self.remarks.push(format!(
                        "only partly put back: {name}: {label} was also changed {how}"
                    ));
                }
                break;
            }
            target = &change.old;
        }

        let stored = state_in(slot, &self.access);
        if is_same(&stored, target) {
            return;
        }
        let newest = changes.last().unwrap_or(last_selected);
        if !newest.is_selected || !is_same(&stored, &newest.new) {
            let how = how_changed(newest);
            self.remarks.push(format!(
                "left alone: {name}: {label} was changed since, {how}"
            ));
            return;
        }
        self.access.retain(|had| slot_of(had) != *slot);
        match target {
            // The endpoint would refuse the whole record for it.
            Some(lost) if catalog.is_some_and(|catalog| !is_in(catalog, lost)) => {
                self.remarks.push(format!(
                    "not given back: {name}: {} is no longer in the catalog",
                    lost.role()
                ));
            }
            _ => self.access.extend(target.clone()),
        }
    }
}

/// Says who else changed a slot. If the change in the way is a selected one, the table was edited
/// directly after it.
fn how_changed(change: &SlotChange<'_>) -> String {
    if change.is_selected {
        "with no entry".to_owned()
    } else {
        format!("by {} at {}", change.entry.by, change.entry.at)
    }
}

/// The changes to each slot, from its first selected change on.
fn changes_by_slot<'a>(
    entries: &[&'a Entry],
    reading: &Reading<'_>,
) -> BTreeMap<Entitlement, Vec<SlotChange<'a>>> {
    let mut by_slot: BTreeMap<Entitlement, Vec<SlotChange<'a>>> = BTreeMap::new();
    for entry in entries {
        let is_selected = reading.is_selected(entry);
        for (path, change) in entry.changes() {
            let before = entitlements_in(&path, &change.old);
            let after = entitlements_in(&path, &change.new);
            for slot in BTreeSet::from_iter(before.union(&after).map(slot_of)) {
                let old = state_in(&slot, &before);
                let new = state_in(&slot, &after);
                if !is_same(&old, &new) && (is_selected || by_slot.contains_key(&slot)) {
                    by_slot.entry(slot).or_default().push(SlotChange {
                        entry,
                        is_selected,
                        old,
                        new,
                    });
                }
            }
        }
    }
    by_slot
}

fn is_same(one: &State, other: &State) -> bool {
    match (one, other) {
        (Some(one), Some(other)) => one.is_same(other),
        _ => one == other,
    }
}

/// What is put back as one: a flag, a role however it is spelt, or the program admin role whichever
/// it is.
fn slot_of(entitlement: &Entitlement) -> Entitlement {
    match entitlement {
        Entitlement::Role(role) => Entitlement::Role(fold(role)),
        other => Entitlement::new(other.path(), ""),
    }
}

fn state_in(slot: &Entitlement, access: &BTreeSet<Entitlement>) -> State {
    access.iter().find(|had| slot_of(had) == *slot).cloned()
}

fn is_in(catalog: &Catalog, entitlement: &Entitlement) -> bool {
    match entitlement {
        Entitlement::Role(role) => Role::try_from(role.clone()).is_ok_and(|role| {
            let allowed = catalog.roles.get(&role.kind);
            allowed.is_some_and(|allowed| allowed.spelling(&role.value).is_some())
        }),
        Entitlement::ProgramAdminRole(code) => catalog.program_admin_roles.spelling(code).is_some(),
        Entitlement::Lock | Entitlement::Flag(_) => true,
    }
}

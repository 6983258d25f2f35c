//! A user, and what differs between two states of one.

use std::{
    collections::{BTreeMap, BTreeSet},
    sync::LazyLock,
};

use serde::{Deserialize, Serialize};

use super::{Flag, Roles, Stamp, TextField, run_id::run_of_mark};
use crate::text::fold;

/// A stored user. The serialized names are the table's attribute names, so changing one needs a
/// migration.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub id: String,
    pub user_name: String,
    pub first_name: String,
    pub middle_name: Option<String>,
    pub last_name: String,
    pub display_name: String,
    pub email: String,
    pub phone_number: Option<String>,
    pub department_id: Option<String>,
    pub location_id: Option<String>,
    pub program_admin_role_id: Option<String>,
    #[serde(default)]
    pub roles: Roles,
    /// The names of the flags that are on.
    #[serde(default)]
    pub user_access: BTreeSet<String>,
    pub locked_out: bool,

    pub version: u64,
    pub updated_at: String,
    pub updated_by: String,
    /// The marks of the latest writes, newest first, separated by spaces. They tell a request
    /// whose reply was lost whether its write was made, even after others have written.
    #[serde(default)]
    pub recent_writes: String,
    /// The mark of the import that created the user. A user from before the history has none.
    pub created_mark: Option<String>,
    /// A history entry, as JSON, for which its transaction had no room. It waits here to be copied
    /// out.
    pub parked_entry: Option<String>,
}

/// The value of one of a user's fields.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Value<'a> {
    Text(Option<&'a str>),
    Flag(bool),
    Roles(&'a Roles),
}

/// The old and the new value of one field.
#[derive(Serialize)]
pub struct Change<'a> {
    #[serde(skip)]
    pub path: &'static str,
    pub old: Value<'a>,
    pub new: Value<'a>,
}

/// The changes of access in one write, by the field's path.
pub type AccessChanges<'a> = BTreeMap<&'static str, Change<'a>>;

/// Where a user has one of the values that a write can change.
#[derive(Clone, Copy)]
enum Slot {
    Text(TextField),
    Lock,
    Roles,
    Flag(Flag),
}

/// Each slot after its path, sorted by that.
static SLOTS: LazyLock<Vec<(&str, Slot)>> = LazyLock::new(|| {
    let mut slots = vec![("lockedOut", Slot::Lock), ("roles", Slot::Roles)];
    slots.extend(TextField::changeable().map(|field| (field.path(), Slot::Text(field))));
    slots.extend(Flag::ALL.map(|flag| (flag.path, Slot::Flag(flag))));
    slots.sort_by_key(|(path, _)| *path);
    slots
});

impl User {
    /// How many marks `recent_writes` keeps: few enough that a full user stays under 1 KB, which is
    /// one write unit.
    const MARKS_KEPT: usize = 12;

    /// The `userName` in lower case, under which the user is stored.
    pub fn key(&self) -> String {
        fold(&self.user_name)
    }

    /// The email in lower case, as its claim has it.
    pub fn address(&self) -> String {
        fold(&self.email)
    }

    pub fn text(&self, field: TextField) -> Option<&str> {
        match field {
            TextField::UserName => Some(&self.user_name),
            TextField::FirstName => Some(&self.first_name),
            TextField::MiddleName => self.middle_name.as_deref(),
            TextField::LastName => Some(&self.last_name),
            TextField::DisplayName => Some(&self.display_name),
            TextField::Email => Some(&self.email),
            TextField::PhoneNumber => self.phone_number.as_deref(),
            TextField::DepartmentId => self.department_id.as_deref(),
            TextField::LocationId => self.location_id.as_deref(),
            TextField::ProgramAdminRoleId => self.program_admin_role_id.as_deref(),
        }
    }

    /// Empty text clears an optional field.
    pub fn set_text(&mut self, field: TextField, text: &str) {
        let optional = || (!text.is_empty()).then(|| text.to_owned());
        match field {
            TextField::UserName => text.clone_into(&mut self.user_name),
            TextField::FirstName => text.clone_into(&mut self.first_name),
            TextField::MiddleName => self.middle_name = optional(),
            TextField::LastName => text.clone_into(&mut self.last_name),
            TextField::DisplayName => text.clone_into(&mut self.display_name),
            TextField::Email => text.clone_into(&mut self.email),
            TextField::PhoneNumber => self.phone_number = optional(),
            TextField::DepartmentId => self.department_id = optional(),
            TextField::LocationId => self.location_id = optional(),
            TextField::ProgramAdminRoleId => self.program_admin_role_id = optional(),
        }
    }

    pub fn has(&self, flag: Flag) -> bool {
        self.user_access.contains(flag.name())
    }

    pub fn set(&mut self, flag: Flag, on: bool) {
        if !on {
            self.user_access.remove(flag.name());
        } else if !self.has(flag) {
            self.user_access.insert(flag.name().to_owned());
        }
    }

    /// The values that differ in `after`, sorted by path.
    pub fn changes<'a>(&'a self, after: &'a Self) -> impl Iterator<Item = Change<'a>> {
        let pairs = self.values().zip(after.values());
        pairs
            .map(|((path, old), (_, new))| Change { path, old, new })
            .filter(|change| change.old != change.new)
    }

    /// Those of the changes that grant or take away access.
    pub fn access_changes<'a>(&'a self, after: &'a Self) -> AccessChanges<'a> {
        let is_access = |change: &Change<'_>| {
            !matches!(change.new, Value::Text(_)) || change.path == "programAdminRoleId"
        };
        self.changes(after)
            .filter(is_access)
            .map(|change| (change.path, change))
            .collect()
    }

    /// The values that a write can change, sorted by path. The protected flags are among them,
    /// since an import sets those.
    pub fn values(&self) -> impl Iterator<Item = (&'static str, Value<'_>)> {
        SLOTS.iter().map(|&(path, slot)| {
            let value = match slot {
                Slot::Text(field) => Value::Text(self.text(field)),
                Slot::Lock => Value::Flag(self.locked_out),
                Slot::Roles => Value::Roles(&self.roles),
                Slot::Flag(flag) => Value::Flag(self.has(flag)),
            };
            (path, value)
        })
    }

    /// Makes this the user's next version, and records who wrote it and when.
    pub fn stamp(&mut self, stamp: &Stamp) {
        let marks = [stamp.mark.as_str()]
            .into_iter()
            .chain(self.recent_writes.split_whitespace());
        self.recent_writes = marks.take(Self::MARKS_KEPT).collect::<Vec<_>>().join(" ");
        self.version = self.version.saturating_add(1);
        self.updated_at = stamp.to_the_second();
        self.updated_by.clone_from(&stamp.by);
    }

    pub fn has_mark(&self, mark: &str) -> bool {
        self.recent_writes
            .split_whitespace()
            .any(|kept| kept == mark)
    }

    /// The id of the run that wrote last, if it gave one.
    pub fn last_run(&self) -> Option<&str> {
        run_of_mark(self.recent_writes.split_whitespace().next()?)
    }

    /// Whether the write that made `version` is recent enough for its mark to be kept.
    pub fn keeps_mark_of(&self, version: u64) -> bool {
        self.version
            .checked_sub(version)
            .is_some_and(|since| since < Self::MARKS_KEPT as u64)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The answer promises a sorted `changedFields`.
    #[test]
    fn the_values_are_sorted_by_path() {
        assert!(User::default().values().map(|(path, _)| path).is_sorted());
    }
}

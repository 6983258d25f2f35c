//! A user's access by field, as answers and the history give it.

use std::collections::{BTreeMap, BTreeSet};

use super::values::{Changes, FieldValue, ValueChange};
use crate::{ctl::files::Entitlement, rules::User};

/// A user's access, by the field's path. A field that is absent is off or empty.
pub type Access = BTreeMap<String, FieldValue>;

pub fn of_user(user: &User) -> Access {
    let nobody = User::default();
    let changes = nobody.access_changes(user).into_iter();
    changes
        .map(|(path, change)| (path.to_owned(), change.new.into()))
        .collect()
}

pub fn difference(old: &Access, new: &Access) -> Changes {
    let mut changes = Changes::new();
    for (path, either) in old.iter().chain(new) {
        let value_in = |access: &Access| {
            access
                .get(path)
                .cloned()
                .unwrap_or_else(|| either.cleared())
        };
        let change = ValueChange {
            old: value_in(old),
            new: value_in(new),
        };
        if change.old != change.new {
            changes.insert(path.clone(), change);
        }
    }
    changes
}

pub fn entitlements(access: &Access) -> impl Iterator<Item = Entitlement> {
    access
        .iter()
        .flat_map(|(path, value)| entitlements_in(path, value))
}

pub fn entitlements_in(path: &str, value: &FieldValue) -> BTreeSet<Entitlement> {
    let roles = items(value).into_iter();
    roles.map(|role| Entitlement::new(path, role)).collect()
}

/// The roles or the code in a value. A flag that is on counts as one item, with no name.
pub fn items(value: &FieldValue) -> BTreeSet<&str> {
    match value {
        FieldValue::Flag(true) => [""].into(),
        FieldValue::Text(Some(code)) => [code.as_str()].into(),
        FieldValue::Flag(false) | FieldValue::Text(None) => BTreeSet::new(),
        FieldValue::Roles(roles) => roles.iter().map(String::as_str).collect(),
    }
}

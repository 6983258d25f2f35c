//! One user's access without the selected changes. Each role and each flag is put back on its own.

use std::collections::BTreeMap;

use super::read::Reading;
use crate::{
    ctl::table::{
        access::{self, Access},
        history::{Entry, StoredUser},
        values::FieldValue,
    },
    rules::{Catalog, Role},
    text::{equal_ignoring_case, fold},
};

/// What one user's access becomes when the selected changes are taken back.
pub struct Restoration {
    /// All the access that the user will have.
    pub access: Access,
    /// A line for each part that does not go all the way back.
    pub remarks: Vec<String>,
}

/// A flag, the program admin role, or one role.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
struct Part {
    path: String,
    /// The role in lower case. It is empty unless the path is `roles`.
    role: String,
}

/// What a user has of a part. It is `None` if they lack it. Otherwise it is the role or code as it
/// is spelt, or empty text for a flag that is on.
type State = Option<String>;

/// One entry's change to one part.
struct PartChange<'a> {
    entry: &'a Entry,
    is_selected: bool,
    old: State,
    new: State,
}

impl Restoration {
    pub fn of(user: &StoredUser, entries: &[&Entry], reading: &Reading<'_>) -> Self {
        let mut restoration = Self {
            access: user.access(),
            remarks: Vec::new(),
        };
        for (part, changes) in changes_by_part(entries, reading) {
            restoration.put_back(&user.user_name, &part, &changes, reading.catalog.as_ref());
        }
        restoration
    }

    /// Takes back the selected changes to one part. The first of `changes` is a selected one.
    fn put_back(
        &mut self,
        name: &str,
        part: &Part,
        changes: &[PartChange<'_>],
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
        let label = part.label(first);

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

        let stored = part.state_in(&self.access);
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
        match target {
            // The endpoint would refuse the whole record for it.
            Some(value) if catalog.is_some_and(|catalog| !part.is_in(catalog, value)) => {
                self.remarks.push(format!(
                    "not given back: {name}: {value} is no longer in the catalog"
                ));
                part.set(&mut self.access, &None);
            }
            _ => part.set(&mut self.access, target),
        }
    }
}

/// Says who else changed a part. If the change in the way is a selected one, the table was edited
/// directly after it.
fn how_changed(change: &PartChange<'_>) -> String {
    if change.is_selected {
        "with no entry".to_owned()
    } else {
        format!("by {} at {}", change.entry.by, change.entry.at)
    }
}

/// The changes to each part, from its first selected change on.
fn changes_by_part<'a>(
    entries: &[&'a Entry],
    reading: &Reading<'_>,
) -> BTreeMap<Part, Vec<PartChange<'a>>> {
    let mut by_part: BTreeMap<Part, Vec<PartChange<'a>>> = BTreeMap::new();
    for entry in entries {
        let is_selected = reading.is_selected(entry);
        for (path, change) in entry.changes() {
            let mut parts = Part::all_in(&path, &change.old);
            parts.extend(Part::all_in(&path, &change.new));
            parts.sort();
            parts.dedup();
            for part in parts {
                let old = part.state_of(&change.old);
                let new = part.state_of(&change.new);
                if !is_same(&old, &new) && (is_selected || by_part.contains_key(&part)) {
                    by_part.entry(part).or_default().push(PartChange {
                        entry,
                        is_selected,
                        old,
                        new,
                    });
                }
            }
        }
    }
    by_part
}

/// Compares ignoring case, since a catalog can change the case of its codes.
fn is_same(one: &State, other: &State) -> bool {
    match (one, other) {
        (Some(one), Some(other)) => equal_ignoring_case(one, other),
        _ => one == other,
    }
}

impl Part {
    fn all_in(path: &str, value: &FieldValue) -> Vec<Self> {
        let part = |role| Self {
            path: path.to_owned(),
            role,
        };
        match value {
            FieldValue::Roles(roles) => roles.iter().map(|role| part(fold(role))).collect(),
            _ => vec![part(String::new())],
        }
    }

    fn state_of(&self, value: &FieldValue) -> State {
        let mut items = access::items(value).into_iter();
        items
            .find(|item| self.role.is_empty() || equal_ignoring_case(item, &self.role))
            .map(str::to_owned)
    }

    fn state_in(&self, access: &Access) -> State {
        self.state_of(access.get(&self.path)?)
    }

    fn set(&self, access: &mut Access, state: &State) {
        let value = match self.path.as_str() {
            "roles" => {
                let roles = access
                    .get(&self.path)
                    .map(access::items)
                    .unwrap_or_default();
                let others = roles
                    .into_iter()
                    .filter(|role| !equal_ignoring_case(role, &self.role));
                FieldValue::Roles(others.map(str::to_owned).chain(state.clone()).collect())
            }
            "programAdminRoleId" => FieldValue::Text(state.clone()),
            _ => FieldValue::Flag(state.is_some()),
        };
        access.insert(self.path.clone(), value);
    }

    fn is_in(&self, catalog: &Catalog, value: &str) -> bool {
        match self.path.as_str() {
            "roles" => Role::try_from(value.to_owned()).is_ok_and(|role| {
                let allowed = catalog.roles.get(&role.kind);
                allowed.is_some_and(|allowed| allowed.spelling(&role.value).is_some())
            }),
            "programAdminRoleId" => catalog.program_admin_roles.spelling(value).is_some(),
            _ => true,
        }
    }

    fn label<'a>(&'a self, change: &'a PartChange<'_>) -> &'a str {
        let spelt = change.old.as_ref().or(change.new.as_ref());
        match spelt {
            Some(role) if !self.role.is_empty() => role,
            _ => &self.path,
        }
    }
}

//! Changes of access as people read them: one role or flag at a time.

use std::{
    collections::{BTreeMap, BTreeSet},
    fmt,
};

use super::values::{Changes, FieldValue, ValueChange};
use crate::{
    ctl::{
        files::sheet::cell::ADMIN_ROLE,
        terminal::{count, print_note, print_warning},
    },
    rules::{Role, User},
    text::last_part,
};

/// A user's access, by the field's path. A field that is absent is off or empty.
pub type Access = BTreeMap<String, FieldValue>;

/// One role or flag, given or taken. What gives access sorts first.
#[derive(Clone, PartialEq, Eq, PartialOrd, Ord)]
pub struct Step {
    pub action: Action,
    pub path: String,
    /// The role, or empty for a flag.
    pub role: String,
}

/// What a [`Step`] does.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Action {
    Granted,
    Unlocked,
    Revoked,
    Locked,
}

pub fn of_user(user: &User) -> Access {
    let nobody = User::default();
    let changes = nobody.access_changes(user).into_iter();
    changes
        .map(|(path, change)| (path.to_owned(), change.new.into()))
        .collect()
}

/// A user who holds this, and nothing else.
pub fn as_user<'a>(held: impl Iterator<Item = &'a Step>) -> User {
    let mut user = User::default();
    for Step { path, role, .. } in held {
        match path.as_str() {
            "lockedOut" => user.locked_out = true,
            "programAdminRoleId" => user.program_admin_role_id = Some(role.clone()),
            "roles" => user.roles.extend(Role::try_from(role.clone())),
            flag => user.user_access.extend([last_part(flag).to_owned()]),
        }
    }
    user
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

/// What it is called to turn this field on, and off.
pub fn actions(path: &str) -> (Action, Action) {
    match path {
        "lockedOut" => (Action::Locked, Action::Unlocked),
        _ => (Action::Granted, Action::Revoked),
    }
}

pub fn steps(changes: &Changes) -> Vec<Step> {
    let mut steps = Vec::new();
    for (path, change) in changes {
        let (on, off) = actions(path);
        let step = |action, role: &str| Step {
            action,
            path: path.clone(),
            role: role.to_owned(),
        };
        let old = items(&change.old);
        let new = items(&change.new);
        steps.extend(new.difference(&old).map(|role| step(on, role)));
        steps.extend(old.difference(&new).map(|role| step(off, role)));
    }
    steps.sort();
    steps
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

pub fn describe(steps: &[Step]) -> String {
    let steps: Vec<String> = steps.iter().map(Step::to_string).collect();
    steps.join(", ")
}

/// Lists the users who get access again when changes are put back, with what each gains. Locking a
/// user who is already locked changes nothing, so no entry shows who has really left since.
pub fn warn_of_regained(users: &[(String, Vec<Step>)]) {
    if users.is_empty() {
        return;
    }
    let steps = users.iter().flat_map(|(_, gains)| gains);
    let unlocked = steps.filter(|step| step.action == Action::Unlocked).count();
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

impl Step {
    pub fn gives_access(&self) -> bool {
        matches!(self.action, Action::Granted | Action::Unlocked)
    }

    /// The name of the role or flag that is given or taken.
    pub fn subject(&self) -> String {
        match self.path.as_str() {
            "roles" => self.role.clone(),
            "programAdminRoleId" => format!("{ADMIN_ROLE}{}", self.role),
            flag => flag.trim_start_matches("userAccess.").to_owned(),
        }
    }
}

impl fmt::Display for Step {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.action {
            Action::Granted => write!(f, "gains {}", self.subject()),
            Action::Revoked => write!(f, "loses {}", self.subject()),
            Action::Locked => f.write_str("is locked out"),
            Action::Unlocked => f.write_str("is unlocked"),
        }
    }
}

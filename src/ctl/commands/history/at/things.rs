//! A number for each role and flag, and for the lock. Many users hold the same few, so numbers take a
//! fraction of the time and memory of their names.

use std::{
    borrow::Cow,
    collections::{BTreeMap, HashMap},
};

use serde::Deserialize;
use serde_json::value::RawValue;

use crate::{
    ctl::table::{
        access::{self, Step},
        exported,
    },
    rules::Catalog,
};

/// One role or flag, or the lock.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Thing(usize);

/// Every thing that has been met.
#[derive(Default)]
pub struct Things {
    /// By the field's path, and then by the role, which is empty for a flag.
    numbers: BTreeMap<String, HashMap<String, Thing>>,
    /// The step that gives each.
    steps: Vec<Step>,
}

/// The things in the fields that an entry changes, before and after. Both are sorted.
pub struct Changed {
    pub old: Vec<Thing>,
    pub new: Vec<Thing>,
}

#[derive(Deserialize)]
struct Change<'a> {
    #[serde(borrow)]
    old: &'a RawValue,
    #[serde(borrow)]
    new: &'a RawValue,
}

#[derive(Deserialize)]
struct Name<'a>(#[serde(borrow)] Cow<'a, str>);

impl Things {
    pub fn step(&self, thing: Thing) -> Option<&Step> {
        self.steps.get(thing.0)
    }

    /// Spells each role as an export does.
    pub fn respell(&mut self, catalog: &Catalog) {
        for step in &mut self.steps {
            let mut user = access::as_user([&*step].into_iter());
            exported::respell(&mut user, catalog);
            let role = user.roles.pop_first().map(String::from);
            step.role = role.or(user.program_admin_role_id).unwrap_or_default();
        }
    }

    /// The things in the JSON of an `Access`, together with `more`, sorted.
    pub fn of_access(&mut self, json: &str, mut more: Vec<Thing>) -> Vec<Thing> {
        let values: BTreeMap<&str, &RawValue> = serde_json::from_str(json).unwrap_or_default();
        for (path, value) in values {
            self.add_value(path, value, &mut more);
        }
        more.sort_unstable();
        more
    }

    /// The things in the JSON of an entry's `Changes`.
    pub fn of_changes(&mut self, json: &str) -> Changed {
        let changes: BTreeMap<&str, Change<'_>> = serde_json::from_str(json).unwrap_or_default();
        let (mut old, mut new) = (Vec::new(), Vec::new());
        for (path, change) in changes {
            self.add_value(path, change.old, &mut old);
            self.add_value(path, change.new, &mut new);
        }
        old.sort_unstable();
        new.sort_unstable();
        Changed { old, new }
    }

    /// A value is a list of roles, a code or `null`, or a flag.
    fn add_value(&mut self, path: &str, value: &RawValue, things: &mut Vec<Thing>) {
        let json = value.get();
        let names: Vec<Name<'_>> = match json.bytes().next() {
            Some(b'[') => serde_json::from_str(json).unwrap_or_default(),
            Some(b'"') => serde_json::from_str(json).into_iter().collect(),
            Some(b't') => vec![Name("".into())],
            _ => return,
        };
        things.extend(names.iter().map(|Name(role)| self.number(path, role)));
    }

    fn number(&mut self, path: &str, role: &str) -> Thing {
        if let Some(known) = self.numbers.get(path).and_then(|roles| roles.get(role)) {
            return *known;
        }
        let thing = Thing(self.steps.len());
        let roles = self.numbers.entry(path.to_owned()).or_default();
        roles.insert(role.to_owned(), thing);
        let (action, _) = access::actions(path);
        self.steps.push(Step {
            action,
            path: path.to_owned(),
            role: role.to_owned(),
        });
        thing
    }
}

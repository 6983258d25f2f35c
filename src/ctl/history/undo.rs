//! The records that put selected changes back.

use std::collections::BTreeMap;

use anyhow::Result;
use serde_json::{Map, Value, json};
use time::{Duration, OffsetDateTime};

use super::{Current, Entry, History, Selection};
use crate::{
    ctl::{
        Table,
        access::{Access, AccessValue},
        output::{count, say_json, tell},
        record_json::{insert_at, role_json},
    },
    rules::parse_time,
};

#[derive(clap::Args)]
#[command(group(clap::ArgGroup::new("changes").args(["request", "by", "since"]).required(true).multiple(true)))]
pub struct Undo {
    #[command(flatten)]
    selection: Selection,
}

impl Undo {
    pub async fn run(&self, table: &Table) -> Result<()> {
        let history = read_settled(table).await?;
        history.expect_whole()?;
        let (mut records, mut unlocked, mut selected) = (Vec::new(), 0, 0);
        for (key, entries) in &history.entries {
            let chosen: Vec<&Entry> = entries.iter().filter(|entry| self.is_chosen(entry)).collect();
            let Some(first) = chosen.first() else { continue };
            selected += chosen.len();
            let own = history.own_entries(key);
            if own.iter().filter(|entry| self.is_chosen(entry)).count() < chosen.len() {
                tell(format_args!("left alone: {}: the user that was changed has been deleted since", first.user_name));
            }
            let Some(user) = history.users.get(key) else { continue };
            let restored = self.restore(user, &own);
            unlocked += usize::from(restored.get("lockedOut") == Some(&AccessValue::Flag(false)));
            records.extend((!restored.is_empty()).then(|| record(user, restored)));
        }
        say_json(&records)?;
        tell(format_args!("{} selected, {} to put back.", count(selected, "change"), count(records.len(), "user")));
        if unlocked > 0 {
            tell(format_args!(
                "warning: this unlocks {}. Locking a user who is locked already leaves no entry, so remove anyone who has left since.",
                count(unlocked, "user")
            ));
        }
        Ok(())
    }

    fn is_chosen(&self, entry: &Entry) -> bool {
        self.selection.has(entry) && !entry.is_creation()
    }

    /// Walks each field back through the selected changes, and stops at the first that is not selected.
    fn restore(&self, user: &Current, entries: &[&Entry]) -> Access {
        let chosen = || entries.iter().filter(|entry| self.is_chosen(entry));
        let changes = chosen().flat_map(|entry| &entry.access);
        let fields: BTreeMap<&String, AccessValue> =
            changes.map(|(path, change)| (path, change.old.cleared())).collect();
        let mut restored = Access::new();
        for (path, cleared) in fields {
            let stored = user.access.get(path).cloned().unwrap_or(cleared);
            let (mut value, mut left) = (&stored, chosen().filter(|entry| entry.access.contains_key(path)).count());
            for (entry, change) in entries.iter().rev().filter_map(|entry| Some((entry, entry.access.get(path)?))) {
                if left > 0 && change.new == *value && self.is_chosen(entry) {
                    (value, left) = (&change.old, left - 1);
                    continue;
                }
                if left > 0 {
                    let since = match change.new == *value {
                        true => format!("by {} at {}", entry.by, entry.at),
                        false => "with no entry".to_owned(),
                    };
                    let how_far = if *value == stored { "left alone" } else { "only partly put back" };
                    tell(format_args!("{how_far}: {}: {path} was changed since, {since}", user.user_name));
                }
                break;
            }
            if *value != stored {
                restored.insert(path.clone(), value.clone());
            }
        }
        restored
    }
}

/// A scan can meet a user after a write, having passed the place of its entry before. The pin would then
/// vouch for a change that was not seen, so the entries are read again if anyone was written meanwhile.
async fn read_settled(table: &Table) -> Result<History> {
    // `updatedAt` is cut to the second, and comes from another machine's clock.
    let started = OffsetDateTime::now_utc() - Duration::seconds(30);
    let mut history = History::read(table).await?;
    if history.users.values().any(|user| parse_time(&user.updated_at).is_some_and(|at| at >= started)) {
        history.entries.clear();
        history.entries = History::read(table).await?.entries;
    }
    Ok(history)
}

fn record(user: &Current, restored: Access) -> Value {
    let mut record = Map::new();
    for (path, value) in restored {
        let value = match value {
            AccessValue::Roles(roles) => roles.iter().filter_map(|role| role_json(role)).collect(),
            other => json!(other),
        };
        insert_at(&mut record, &path, value);
    }
    record.insert("userName".to_owned(), json!(user.user_name));
    record.insert("expect".to_owned(), json!({"id": user.id, "version": user.version}));
    record.into()
}

//! Finds access that no entry accounts for.

use std::collections::{BTreeMap, HashMap};

use anyhow::{Result, bail, ensure};

use crate::{
    ctl::{
        files::{Entitlement, OutputFlag},
        table::{
            SCANS_TO_CONFIRM, Table,
            access::{self, Access},
            gain_or_loss::{self, GainOrLoss, gains_and_losses},
            history::{
                self, Entry, Found, Selection, StoredUser, Unreadable, WHOLE_HISTORY,
                sort_without_repeats,
            },
            values::{FieldValue, ValueChange},
        },
        terminal::{count, print_note, print_warning},
    },
    text::quote,
};

pub async fn run(table: &Table, selection: &Selection, output: &OutputFlag) -> Result<()> {
    let found = Findings::confirmed(table, selection).await?;
    if let Some(user) = selection.user()
        && found.checked + found.unchecked == 0
    {
        print_warning(format_args!("--user {} matches no user.", quote(user)));
    }
    found.old_edits.values().for_each(print_warning);
    found.unchecked_with_access.values().for_each(print_warning);

    let mut output = output.open()?;
    for Difference { user_name, steps } in found.differences.values() {
        output.line(format_args!(
            "{user_name}: with no entry, {}",
            gain_or_loss::describe(steps)
        ))?;
    }
    output.line(format_args!(
        "Checked {} in {table}: {} with access that the history does not explain.",
        count(found.checked, "user"),
        found.differences.len()
    ))?;
    if found.unchecked > 0 {
        output.line(format_args!(
            "{} could not be checked, having no history; {} with access.",
            count(found.unchecked, "other user"),
            found.unchecked_with_access.len()
        ))?;
    }
    if let Some(error) = found.unreadable.report() {
        bail!("{error}{}", output.abandon()?);
    }
    output.finish()?;
    print_advice(&found.differences);
    ensure!(
        found.differences.is_empty(),
        "access was changed outside the endpoint"
    );
    Ok(())
}

fn print_advice(differences: &BTreeMap<String, Difference>) {
    let mut update_helps = false;
    for (key, difference) in differences {
        for step in &difference.steps {
            let flag = &step.entitlement;
            if !flag.is_protected() {
                update_helps = true;
                continue;
            }
            let edit = if step.gives_access() {
                format!("remove {flag} from")
            } else {
                format!("add {flag} to")
            };
            print_note(format_args!(
                "update cannot change {flag}. In the table's item USER#{key}, {edit} the set \
                 userAccess, raise version by 1, and set updatedAt."
            ));
        }
    }
    if update_helps {
        print_note(
            "To reverse a change, set the old value with usersctl update. To keep a change, such \
             as a lock, run update twice: first with the old value, and at once again with the \
             new one.",
        );
    }
}

/// A user whose stored access is not what their entries lead to.
struct Difference {
    user_name: String,
    /// The changes that lead from the access in the entries to the access that is stored.
    steps: Vec<GainOrLoss>,
}

/// What one scan of the users and their history found. The maps are by user's key.
#[derive(Default)]
struct Findings {
    checked: usize,
    unchecked: usize,
    differences: BTreeMap<String, Difference>,
    /// Edits that a later entry has replaced. They are only warnings: entries never change, so an
    /// error could never be cleared.
    old_edits: BTreeMap<String, String>,
    unchecked_with_access: BTreeMap<String, String>,
    unreadable: Unreadable,
}

impl Findings {
    async fn confirmed(table: &Table, selection: &Selection) -> Result<Self> {
        let mut found = Self::scan(table, selection).await?;
        for _ in 1..SCANS_TO_CONFIRM {
            if found.differences.is_empty() && found.old_edits.is_empty() {
                break;
            }
            let mut again = Self::scan(table, selection).await?;
            again
                .differences
                .retain(|key, _| found.differences.contains_key(key));
            again
                .old_edits
                .retain(|key, _| found.old_edits.contains_key(key));
            found = again;
        }
        Ok(found)
    }

    async fn scan(table: &Table, selection: &Selection) -> Result<Self> {
        let mut users = Vec::new();
        let mut entries: HashMap<String, Vec<Entry>> = HashMap::new();
        let keep = |found| match found {
            Found::Entry(entry) | Found::ParkedEntry(entry) if selection.has_user(&entry) => {
                // Most users have one entry, for which a list would otherwise reserve four places.
                let user_entries = entries
                    .entry(entry.user_key())
                    .or_insert_with(|| Vec::with_capacity(1));
                user_entries.push(entry);
            }
            Found::User { key, user } => users.push((key, user)),
            _ => {}
        };
        let wanted = [WHOLE_HISTORY, selection.wanted_users()];
        let mut findings = Self {
            unreadable: history::scan(table, &wanted, keep).await?,
            ..Self::default()
        };
        for (key, user) in users {
            let mut entries = entries.remove(&key).unwrap_or_default();
            sort_without_repeats(&mut entries);
            findings.check(key, &user, &user.entries_among(&entries));
        }
        Ok(findings)
    }

    fn check(&mut self, key: String, user: &StoredUser, entries: &[&Entry]) {
        let name = &user.user_name;
        let start = match (&user.created_mark, entries.first()) {
            (Some(_), _) => Access::new(),
            // The user is older than the history, or was put straight into the table. All that is
            // known is what they had before their first entry.
            (None, Some(first)) => first.access_before(),
            (None, None) => return self.note_unchecked(key, user),
        };
        self.checked += 1;
        let replay = Replay::of(start, entries);
        let steps = gains_and_losses(&access::difference(&replay.expected, &user.access()));
        if !steps.is_empty() {
            let user_name = name.clone();
            self.differences
                .insert(key, Difference { user_name, steps });
        } else if let Some(at) = replay.last_gap {
            let line = format!(
                "{name}: access was changed with no entry before {at}. It matches the history now."
            );
            self.old_edits.insert(key, line);
        }
    }

    fn note_unchecked(&mut self, key: String, user: &StoredUser) {
        self.unchecked += 1;
        let listed = Entitlement::list(&Vec::from_iter(access::entitlements(&user.access())));
        if !listed.is_empty() {
            let line = format!("{} cannot be checked, and has {listed}", user.user_name);
            self.unchecked_with_access.insert(key, line);
        }
    }
}

/// The result of applying a user's entries in order.
struct Replay<'a> {
    /// The access that the entries lead to.
    expected: Access,
    /// The time of the last entry that does not start where the one before it ended.
    last_gap: Option<&'a str>,
}

impl<'a> Replay<'a> {
    fn of(start: Access, entries: &[&'a Entry]) -> Self {
        let mut replay = Self {
            expected: start,
            last_gap: None,
        };
        for entry in entries {
            for (path, ValueChange { old, mut new }) in entry.changes() {
                let known = replay
                    .expected
                    .remove(&path)
                    .unwrap_or_else(|| old.cleared());
                if known != old {
                    replay.last_gap = Some(&entry.at);
                }
                // A role that was slipped in is not explained by a later change that only keeps it.
                if let FieldValue::Roles(new) = &mut new {
                    let known = access::items(&known);
                    let old = access::items(&old);
                    new.retain(|role| {
                        known.contains(role.as_str()) || !old.contains(role.as_str())
                    });
                }
                replay.expected.insert(path, new);
            }
        }
        replay
    }
}

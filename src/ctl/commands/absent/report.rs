//! The names that `absent` prints for someone to check.

use std::collections::{BTreeMap, BTreeSet};

use super::{accounts::Accounts, lists::Lists};
use crate::ctl::terminal::print_note;

/// The users whom `--grace-days` keeps from being locked yet.
#[derive(Default)]
pub struct Waiting {
    /// For each user's id, a line with their name and dates.
    pub lines: BTreeMap<String, String>,
    pub previous_run_note: Option<String>,
}

/// Prints where the lists disagree with the table, or with each other.
pub fn print_mismatches(lists: &Lists<'_>, accounts: &Accounts, staff: &BTreeSet<String>) {
    let locked = accounts
        .of(staff)
        .into_iter()
        .filter(|account| account.is_locked);
    print_names(
        "These users are listed, but locked, as a rehire or a new starter can be. Nobody is \
         unlocked:",
        locked.map(|account| account.user_name.clone()),
    );
    let mut kept = Vec::new();
    for roster in &lists.rosters {
        for account in accounts.of(roster.reading.former_staff.intersection(staff)) {
            if !account.is_locked {
                kept.push(format!("{}, by {}", account.user_name, roster.label));
            }
        }
    }
    print_names(
        "These users have left by one list, but another keeps them, so they stay unlocked:",
        kept,
    );
    let namesakes = lists.rosters.iter().flat_map(|roster| {
        let rows = roster.reading.namesakes.iter();
        rows.map(|row| format!("{row} of {}", roster.label))
    });
    print_names(
        "These rows have a user's name but another id, so they are about someone else:",
        namesakes,
    );
    let rosters = lists.rosters.iter();
    print_names(
        "These names match no user. They may be new, or have been renamed; a renamed person's old \
         account is locked:",
        rosters.flat_map(|roster| roster.unmatched_names(accounts)),
    );
}

pub fn print_waiting(waiting: Waiting) {
    if waiting.lines.is_empty() {
        return;
    }
    print_names(
        "These users wait to be listed. If no list names them, the first run on or after their \
         date locks them. The dates are in UTC:",
        waiting.lines.into_values(),
    );
    if let Some(note) = waiting.previous_run_note {
        print_note(note);
    }
}

fn print_names(title: &str, names: impl IntoIterator<Item = String>) {
    let names = BTreeSet::from_iter(names);
    if !names.is_empty() {
        print_note(title);
    }
    for name in names {
        print_note(format_args!("  {name}"));
    }
}

//! Reads the selected changes, what came after them, and their users as they are now.
//!
//! It takes two scans. The first finds the users, and which of them are concerned. The second then
//! keeps only their entries. That order matters: a record is pinned to the version that the first
//! scan saw, and every entry up to that version is in the table before the second begins.

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::Result;
use time::{Duration, OffsetDateTime};

use crate::{
    ctl::table::{
        Table,
        history::{
            self, Entry, Found, Matches, Selection, StoredUser, Unreadable, WHOLE_HISTORY,
            sort_without_repeats,
        },
    },
    rules::Catalog,
    store::admin::Wanted,
};

/// How far the clock that gave an entry its time may differ from this machine's.
const CLOCK_SKEW: Duration = Duration::minutes(15);

/// Everything that `undo` needs from the table.
pub struct Reading<'a> {
    selection: &'a Selection,
    pub matches: Matches<'a>,
    pub catalog: Option<Catalog>,
    /// The users who have a selected change, by key.
    pub users: HashMap<String, StoredUser>,
    /// Each user's entries from their first selected change on, oldest first, by the user's key.
    pub entries: BTreeMap<String, Vec<Entry>>,
    /// Users whose access changed between the two scans.
    pub changed_meanwhile: HashSet<String>,
    pub unreadable: Unreadable,
}

/// Where a user's selected changes begin.
struct Start {
    time: OffsetDateTime,
    version: u64,
}

/// What the first scan passes on to the second.
struct FirstScan {
    starts: HashMap<String, Start>,
    parked: Vec<Entry>,
}

impl<'a> Reading<'a> {
    pub async fn of(table: &Table, selection: &'a Selection) -> Result<Self> {
        let began = OffsetDateTime::now_utc();
        let mut reading = Self {
            selection,
            matches: Matches::new(selection),
            catalog: None,
            users: HashMap::new(),
            entries: BTreeMap::new(),
            changed_meanwhile: HashSet::new(),
            unreadable: Unreadable::default(),
        };
        let first = reading.find_users(table).await?;
        reading
            .users
            .retain(|key, _| first.starts.contains_key(key));
        if !first.starts.is_empty() {
            reading.read_entries(table, first).await?;
        }
        for (key, user) in &reading.users {
            let user_entries =
                user.entries_among(reading.entries.get(key).map_or(&[], Vec::as_slice));
            if user_entries
                .iter()
                .any(|entry| entry.version > user.version && entry.time > began - CLOCK_SKEW)
            {
                reading.changed_meanwhile.insert(key.clone());
            }
        }
        Ok(reading)
    }

    pub fn is_selected(&self, entry: &Entry) -> bool {
        is_selected(self.selection, entry)
    }

    /// Why no record can safely be made for the user whose first selected change this is.
    pub fn why_uncertain(&self, key: &str, first: &Entry) -> Option<&'static str> {
        if self.unreadable.has_user(key) {
            return Some("the user cannot be read");
        }
        if self.changed_meanwhile.contains(key) {
            return Some("access was changed while undo was reading");
        }
        let user = self.users.get(key)?;
        let user_entries = user.entries_among(self.entries.get(key)?);
        let later_entries = user_entries
            .iter()
            .filter(|entry| entry.version > first.version)
            .count();
        let knows_every_later_write =
            user.version.saturating_sub(first.version) == later_entries as u64;
        if !knows_every_later_write && self.unreadable.may_hide_entries_since(first.time) {
            return Some("a later change may be in an item that cannot be read");
        }
        None
    }

    async fn find_users(&mut self, table: &Table) -> Result<FirstScan> {
        let mut first = FirstScan {
            starts: HashMap::new(),
            parked: Vec::new(),
        };
        let wanted = [
            Wanted::Catalog,
            self.selection.wanted_users(),
            self.selection.wanted_history(),
        ];
        let visit = |found| match found {
            Found::Catalog(catalog) => self.catalog = Some(catalog),
            Found::User { key, user } => {
                self.users.insert(key, user);
            }
            Found::Entry(entry) => self.note_start(&entry, &mut first.starts),
            Found::BareCreation(_) => {}
            Found::ParkedEntry(entry) => {
                self.note_start(&entry, &mut first.starts);
                // Keep it now. The second scan could miss it while it is being moved from the user
                // to an item of its own.
                first.parked.push(entry);
            }
        };
        self.unreadable = history::scan(table, &wanted, visit).await?;
        Ok(first)
    }

    fn note_start(&mut self, entry: &Entry, starts: &mut HashMap<String, Start>) {
        self.matches.note(entry);
        if self.is_selected(entry) {
            let time = entry.time;
            let version = entry.version;
            let start = starts
                .entry(entry.user_key())
                .or_insert(Start { time, version });
            start.time = start.time.min(time);
            start.version = start.version.min(version);
        }
    }

    async fn read_entries(&mut self, table: &Table, first: FirstScan) -> Result<()> {
        let mut keep = |entry: Entry| {
            let key = entry.user_key();
            match first.starts.get(&key) {
                Some(start) if entry.time >= start.time || entry.version >= start.version => {}
                None if is_selected(self.selection, &entry) => {
                    self.changed_meanwhile.insert(key.clone());
                }
                _ => return,
            }
            // Most users have one entry, for which a list would otherwise reserve four places.
            self.entries
                .entry(key)
                .or_insert_with(|| Vec::with_capacity(1))
                .push(entry);
        };
        first.parked.into_iter().for_each(&mut keep);
        let visit = |found| {
            if let Found::Entry(entry) = found {
                keep(entry);
            }
        };
        self.unreadable
            .merge(history::scan(table, &[WHOLE_HISTORY], visit).await?);
        self.entries.values_mut().for_each(sort_without_repeats);
        Ok(())
    }
}

fn is_selected(selection: &Selection, entry: &Entry) -> bool {
    selection.has(entry) && !entry.is_creation()
}

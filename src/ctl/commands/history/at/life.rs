//! What one user's entries say about one moment. They can arrive in any order, and twice.

use std::rc::Rc;

use time::OffsetDateTime;

use super::things::{Changed, Thing, Things};
use crate::ctl::table::history::{Entry, StoredUser};

/// One user, from their creation to their deletion. A name can have several lives.
#[derive(Default)]
pub struct Life {
    pub user_name: String,
    pub user_id: String,
    created_mark: Option<String>,
    /// The user just after their last entry up to the moment.
    pub earlier: Option<State>,
    /// The user just before their first entry after it.
    pub later: Option<State>,
    /// The last change of each thing up to the moment, sorted by the thing.
    last_changes: Vec<LastChange>,
}

/// All that a user held, next to one of their entries.
pub struct State {
    pub held: Vec<Thing>,
    pub time: OffsetDateTime,
    version: u64,
    is_creation: bool,
}

struct LastChange {
    thing: Thing,
    version: u64,
    /// `None` if the thing was taken away.
    grant: Option<Rc<Grant>>,
}

/// When and by whom something was given.
pub struct Grant {
    pub at: String,
    pub by: String,
}

/// Adds an entry to its life among those of its name.
pub fn add(lives: &mut Vec<Life>, entry: Entry, moment: OffsetDateTime, things: &mut Things) {
    if !lives.iter().any(|life| life.has(&entry)) {
        // Nearly every name has one life, for which a list would otherwise reserve four places.
        lives.reserve_exact(1);
        lives.push(Life {
            user_name: entry.user_name.clone(),
            user_id: entry.user_id.clone(),
            created_mark: entry.created_mark.clone(),
            ..Life::default()
        });
    }
    match lives.iter_mut().find(|life| life.has(&entry)) {
        Some(life) if entry.time > moment => life.add_later(&entry, things),
        Some(life) => life.add_earlier(entry, things),
        None => {}
    }
}

impl State {
    /// `changed` is one side of the entry's change.
    fn of(entry: &Entry, changed: Vec<Thing>, things: &mut Things) -> Self {
        Self {
            held: things.of_access(entry.kept_json(), changed),
            time: entry.time,
            version: entry.version,
            is_creation: entry.is_creation(),
        }
    }
}

impl Life {
    fn has(&self, entry: &Entry) -> bool {
        self.created_mark == entry.created_mark
            && (self.created_mark.is_some() || self.user_id == entry.user_id)
    }

    /// Whether it can be this user's, by the rule of [`StoredUser::entries_among`].
    pub fn may_be_of(&self, user: &StoredUser) -> bool {
        match user.created_mark {
            Some(_) => self.created_mark == user.created_mark,
            None => self.user_id == user.id,
        }
    }

    /// The state that is nearest to the moment, from before it if there is one.
    pub fn nearest(&self) -> Option<&State> {
        self.earlier.as_ref().or(self.later.as_ref())
    }

    pub fn is_created_later(&self) -> bool {
        self.earlier.is_none() && self.later.as_ref().is_some_and(|later| later.is_creation)
    }

    fn add_later(&mut self, entry: &Entry, things: &mut Things) {
        if self
            .later
            .as_ref()
            .is_none_or(|later| entry.version < later.version)
        {
            let old = things.of_changes(entry.changes_json()).old;
            self.later = Some(State::of(entry, old, things));
        }
    }

    fn add_earlier(&mut self, entry: Entry, things: &mut Things) {
        let version = entry.version;
        let Changed { old, new } = things.of_changes(entry.changes_json());
        if self
            .earlier
            .as_ref()
            .is_none_or(|earlier| version > earlier.version)
        {
            self.earlier = Some(State::of(&entry, new.clone(), things));
        }
        let grant = Rc::new(Grant {
            at: entry.at,
            by: entry.by,
        });
        for thing in new.iter().filter(|thing| old.binary_search(thing).is_err()) {
            self.note_change(*thing, version, Some(grant.clone()));
        }
        for thing in old.iter().filter(|thing| new.binary_search(thing).is_err()) {
            self.note_change(*thing, version, None);
        }
    }

    fn note_change(&mut self, thing: Thing, version: u64, grant: Option<Rc<Grant>>) {
        let change = LastChange {
            thing,
            version,
            grant,
        };
        match self.search(thing) {
            Err(position) => self.last_changes.insert(position, change),
            Ok(position) => {
                let known = self.last_changes.get_mut(position);
                if let Some(older) = known.filter(|known| known.version < version) {
                    *older = change;
                }
            }
        }
    }

    fn search(&self, thing: Thing) -> Result<usize, usize> {
        self.last_changes
            .binary_search_by_key(&thing, |last| last.thing)
    }

    /// The grant of something that was held at the moment, if an entry gave it.
    pub fn grant_of(&self, thing: Thing) -> Option<Rc<Grant>> {
        self.last_changes
            .get(self.search(thing).ok()?)?
            .grant
            .clone()
    }

    /// Whether the entries account for what was held. A user from before the history may also hold
    /// what no entry mentions.
    pub fn explains(&self, held: &[Thing], is_complete: bool) -> bool {
        let agrees =
            |last: &LastChange| held.binary_search(&last.thing).is_ok() == last.grant.is_some();
        self.last_changes.iter().all(agrees)
            && (!is_complete || held.iter().all(|thing| self.search(*thing).is_ok()))
    }
}

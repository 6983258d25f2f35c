//! What one user's entries say about one moment. They can arrive in any order, and twice.

use std::rc::Rc;

use time::OffsetDateTime;

use super::{
    moment::Moment,
    shared::{Entitlements, Shared},
};
use crate::ctl::{
    files::Entitlement,
    table::{
        access::{self, entitlements_in},
        history::{Entry, StoredUser},
    },
};

/// One user, from their creation to their deletion. A name that was used again has several.
#[derive(Default)]
pub struct Timeline {
    pub user_name: String,
    pub user_id: String,
    created_mark: Option<String>,
    /// The user just after their last entry up to the moment.
    pub earlier: Option<State>,
    /// The user just before their first entry after it.
    pub later: Option<State>,
    /// The last change of each entitlement up to the moment, sorted by the entitlement.
    last_changes: Vec<LastChange>,
}

/// All that a user had, next to one of their entries.
pub struct State {
    pub had: Entitlements,
    pub time: OffsetDateTime,
    version: u64,
    is_creation: bool,
}

struct LastChange {
    entitlement: Rc<Entitlement>,
    version: u64,
    /// `None` if the entitlement was taken away.
    grant: Option<Rc<Grant>>,
}

/// When and by whom something was given.
pub struct Grant {
    pub at: String,
    pub by: String,
}

/// Adds an entry to its timeline among those of its name.
pub fn add(timelines: &mut Vec<Timeline>, entry: Entry, moment: &Moment, shared: &mut Shared) {
    if !timelines.iter().any(|timeline| timeline.has(&entry)) {
        // Nearly every name has one timeline, for which a list would otherwise reserve four places.
        timelines.reserve_exact(1);
        timelines.push(Timeline {
            user_name: entry.user_name.clone(),
            user_id: entry.user_id.clone(),
            created_mark: entry.created_mark.clone(),
            ..Timeline::default()
        });
    }
    match timelines.iter_mut().find(|timeline| timeline.has(&entry)) {
        Some(timeline) if moment.is_before(entry.time) => timeline.add_later(&entry, shared),
        Some(timeline) => timeline.add_earlier(entry, shared),
        None => {}
    }
}

impl State {
    fn of(entry: &Entry, had: Entitlements) -> Self {
        Self {
            had,
            time: entry.time,
            version: entry.version,
            is_creation: entry.is_creation(),
        }
    }
}

impl Timeline {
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

    /// Whether all that it says is that the user was created, with no access.
    pub fn is_bare(&self) -> bool {
        self.later.is_none() && self.last_changes.is_empty()
    }

    pub fn is_created_later(&self) -> bool {
        self.earlier.is_none() && self.later.as_ref().is_some_and(|later| later.is_creation)
    }

    fn add_later(&mut self, entry: &Entry, shared: &mut Shared) {
        if self
            .later
            .as_ref()
            .is_none_or(|later| entry.version < later.version)
        {
            let had = shared.share(access::entitlements(&entry.access_before()));
            self.later = Some(State::of(entry, had));
        }
    }

    fn add_earlier(&mut self, entry: Entry, shared: &mut Shared) {
        let version = entry.version;
        let (mut old, mut new) = (Vec::new(), Vec::new());
        for (path, change) in entry.changes() {
            old.extend(entitlements_in(&path, &change.old));
            new.extend(entitlements_in(&path, &change.new));
        }
        if self
            .earlier
            .as_ref()
            .is_none_or(|earlier| version > earlier.version)
        {
            let kept = entry.access_kept();
            let had = shared.share(access::entitlements(&kept).chain(new.iter().cloned()));
            self.earlier = Some(State::of(&entry, had));
        }
        let [old, new] = [old, new].map(|side| shared.share(side.into_iter()));
        let grant = Rc::new(Grant {
            at: entry.at,
            by: entry.by,
        });
        for entitlement in new
            .iter()
            .filter(|entitlement| old.binary_search(entitlement).is_err())
        {
            self.note_change(entitlement, version, Some(grant.clone()));
        }
        for entitlement in old
            .iter()
            .filter(|entitlement| new.binary_search(entitlement).is_err())
        {
            self.note_change(entitlement, version, None);
        }
    }

    fn note_change(
        &mut self,
        entitlement: &Rc<Entitlement>,
        version: u64,
        grant: Option<Rc<Grant>>,
    ) {
        let change = LastChange {
            entitlement: entitlement.clone(),
            version,
            grant,
        };
        match self.search(entitlement) {
            Err(position) => self.last_changes.insert(position, change),
            Ok(position) => {
                let known = self.last_changes.get_mut(position);
                if let Some(older) = known.filter(|known| known.version < version) {
                    *older = change;
                }
            }
        }
    }

    fn search(&self, entitlement: &Rc<Entitlement>) -> Result<usize, usize> {
        self.last_changes
            .binary_search_by_key(&entitlement, |last| &last.entitlement)
    }

    /// The grant of something that the user had at the moment, if an entry gave it.
    pub fn grant_of(&self, entitlement: &Rc<Entitlement>) -> Option<Rc<Grant>> {
        self.last_changes
            .get(self.search(entitlement).ok()?)?
            .grant
            .clone()
    }

    /// Whether the entries account for what the user had. A user from before the history may also have
    /// what no entry mentions.
    pub fn explains(&self, had: &[Rc<Entitlement>], is_complete: bool) -> bool {
        let agrees = |last: &LastChange| {
            had.binary_search(&last.entitlement).is_ok() == last.grant.is_some()
        };
        self.last_changes.iter().all(agrees)
            && (!is_complete
                || had
                    .iter()
                    .all(|entitlement| self.search(entitlement).is_ok()))
    }
}

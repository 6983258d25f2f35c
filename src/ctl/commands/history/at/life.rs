//! What one user's entries say about one moment. They can arrive in any order, and twice.

use std::rc::Rc;

use time::OffsetDateTime;

use crate::ctl::table::{
    access::{self, Action, Step},
    history::{Entry, StoredUser},
};

/// One user, from their creation to their deletion. A name can have several lives.
#[derive(Default)]
pub struct Life {
    /// The last entry up to the moment.
    pub earlier: Option<Box<Entry>>,
    /// The first entry after it.
    pub later: Option<Box<Entry>>,
    /// The last change of each role and flag up to the moment, sorted by path and role.
    last_changes: Vec<LastChange>,
}

struct LastChange {
    step: Step,
    origin: Rc<Origin>,
}

/// When and by whom an entry's changes were made.
pub struct Origin {
    pub at: String,
    pub by: String,
    version: u64,
}

/// Adds an entry to its life among those of its name.
pub fn add(lives: &mut Vec<Life>, entry: Entry, moment: OffsetDateTime) {
    match lives.iter_mut().find(|life| life.has(&entry)) {
        Some(life) => life.add(entry, moment),
        None => {
            // Nearly every name has one life, for which a list would otherwise reserve four places.
            lives.reserve_exact(1);
            lives.push_mut(Life::default()).add(entry, moment);
        }
    }
}

impl Life {
    /// The entry that is nearest to the moment, from before it if there is one.
    pub fn nearest(&self) -> Option<&Entry> {
        self.earlier.as_deref().or(self.later.as_deref())
    }

    fn has(&self, entry: &Entry) -> bool {
        self.nearest().is_some_and(|own| {
            own.created_mark == entry.created_mark
                && (own.created_mark.is_some() || own.user_id == entry.user_id)
        })
    }

    /// Whether it can be this user's, by the rule of [`StoredUser::entries_among`].
    pub fn may_be_of(&self, user: &StoredUser) -> bool {
        self.nearest().is_some_and(|entry| match user.created_mark {
            Some(_) => entry.created_mark == user.created_mark,
            None => entry.user_id == user.id,
        })
    }

    fn add(&mut self, entry: Entry, moment: OffsetDateTime) {
        if entry.time > moment {
            if self
                .later
                .as_ref()
                .is_none_or(|later| entry.version < later.version)
            {
                self.later = Some(entry.into());
            }
            return;
        }
        let origin = Rc::new(Origin {
            at: entry.at.clone(),
            by: entry.by.clone(),
            version: entry.version,
        });
        for step in access::steps(&entry.changes()) {
            let origin = origin.clone();
            match self.search(&step) {
                Err(position) => self
                    .last_changes
                    .insert(position, LastChange { step, origin }),
                Ok(position) => {
                    let known = self.last_changes.get_mut(position);
                    if let Some(older) = known.filter(|last| last.origin.version < entry.version) {
                        *older = LastChange { step, origin };
                    }
                }
            }
        }
        if self
            .earlier
            .as_ref()
            .is_none_or(|earlier| entry.version > earlier.version)
        {
            self.earlier = Some(entry.into());
        }
    }

    fn search(&self, step: &Step) -> Result<usize, usize> {
        let changes = &self.last_changes;
        changes.binary_search_by_key(&(&step.path, &step.role), |last| {
            (&last.step.path, &last.step.role)
        })
    }

    /// The entry that gave something which was held at the moment, if one did.
    pub fn origin_of(&self, held: &Step) -> Option<Rc<Origin>> {
        let last = self.last_changes.get(self.search(held).ok()?)?;
        (last.step == *held).then(|| last.origin.clone())
    }

    /// Whether the entries account for what was held. A user from before the history may also hold
    /// what no entry mentions.
    pub fn explains(&self, held: &[Step], is_complete: bool) -> bool {
        let agrees = |LastChange { step, .. }: &LastChange| {
            let is_held = |own: &Step| own.path == step.path && own.role == step.role;
            held.iter().any(is_held) == matches!(step.action, Action::Granted | Action::Locked)
        };
        self.last_changes.iter().all(agrees)
            && (!is_complete || held.iter().all(|step| self.search(step).is_ok()))
    }
}

//! Who had a name at the moment, with what access, and whether that is on record.

use std::rc::Rc;

use time::OffsetDateTime;

use super::{
    life::{Grant, Life},
    shared::{Entitlements, Shared},
};
use crate::ctl::{
    files::Entitlement,
    table::{access, history::StoredUser},
};

/// The moment that is asked about.
#[derive(Clone, Copy)]
pub struct Moment {
    pub time: OffsetDateTime,
    /// Whether it is not in the past, so that the table itself shows it.
    pub is_present: bool,
}

/// One user, as they were at the moment.
pub struct Holder {
    pub user_name: String,
    pub id: String,
    /// Today's display name and department. A deleted user has neither.
    pub person: String,
    pub department: String,
    /// Each role and flag and the lock, with its grant if an entry has that.
    pub had: Vec<(Rc<Entitlement>, Option<Rc<Grant>>)>,
    pub gap: Option<Gap>,
}

impl Holder {
    pub fn entitlements(&self) -> impl Iterator<Item = &Entitlement> {
        self.had.iter().map(|(entitlement, _)| &**entitlement)
    }
}

/// Why the history cannot show a user at the moment.
#[derive(Clone, Copy, PartialEq)]
pub enum Gap {
    OlderThanHistory,
    Edited,
    Deleted,
}

/// The users who may have had one name at the moment. There are two if the history does not show
/// when one took the other's place.
pub fn of_name(
    stored: Option<StoredUser>,
    mut lives: Vec<Life>,
    moment: Moment,
    shared: &mut Shared,
) -> Vec<Holder> {
    lives.sort_by_key(|life| life.nearest().map(|state| state.time));
    let position = stored
        .as_ref()
        .and_then(|user| lives.iter().rposition(|life| life.may_be_of(user)));
    let own = position
        .map(|position| lives.remove(position))
        .unwrap_or_default();

    let is_own_time = own.earlier.is_some() || moment.is_present;
    let deleted = lives
        .iter()
        .rfind(|life| !is_own_time && !life.is_created_later());
    let lived_on = deleted.is_some_and(|life| life.later.is_some());
    let stored = stored.filter(|_| !lived_on && !own.is_created_later());

    let deleted = deleted.and_then(of_deleted);
    let stored = stored.map(|user| of_stored(user, &own, moment, shared));
    deleted.into_iter().chain(stored).collect()
}

fn of_stored(user: StoredUser, life: &Life, moment: Moment, shared: &mut Shared) -> Holder {
    let is_complete = user.created_mark.is_some();
    let last_recorded = match &life.earlier {
        Some(state) => Some(state.had.clone()),
        // A user who was imported with no access has no entry for that.
        None => is_complete.then(Vec::new),
    };
    let next_known = match &life.later {
        Some(state) => state.had.clone(),
        None => shared.share(access::entitlements(&user.access())),
    };
    let (had, gap) = match last_recorded {
        None => (next_known, Some(Gap::OlderThanHistory)),
        Some(had) if had == next_known && life.explains(&had, is_complete) => (had, None),
        Some(_) if moment.is_present => (next_known, Some(Gap::Edited)),
        Some(had) => (had, Some(Gap::Edited)),
    };
    Holder {
        user_name: user.user_name,
        id: user.id,
        person: user.display_name,
        department: user.department_id.unwrap_or_default(),
        had: with_grants(&had, life),
        gap,
    }
}

fn of_deleted(life: &Life) -> Option<Holder> {
    Some(Holder {
        user_name: life.user_name.clone(),
        id: life.user_id.clone(),
        person: String::new(),
        department: String::new(),
        had: with_grants(&life.nearest()?.had, life),
        gap: Some(Gap::Deleted),
    })
}

fn with_grants(had: &Entitlements, life: &Life) -> Vec<(Rc<Entitlement>, Option<Rc<Grant>>)> {
    had.iter()
        .map(|one| (one.clone(), life.grant_of(one)))
        .collect()
}

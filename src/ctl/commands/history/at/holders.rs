//! Who had a name at the moment, with what access, and whether that is on record.

use std::rc::Rc;

use time::OffsetDateTime;

use super::life::{Life, Origin};
use crate::ctl::table::{
    access::{self, Access, Step},
    history::{Entry, StoredUser},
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
    /// Each role and flag and the lock, with the entry that gave it, if one did.
    pub held: Vec<(Step, Option<Rc<Origin>>)>,
    pub gap: Option<Gap>,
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
pub fn of_name(stored: Option<StoredUser>, mut lives: Vec<Life>, moment: Moment) -> Vec<Holder> {
    lives.sort_by_key(|life| life.nearest().map(|entry| entry.time));
    let position = stored
        .as_ref()
        .and_then(|user| lives.iter().rposition(|life| life.may_be_of(user)));
    let own = position
        .map(|position| lives.remove(position))
        .unwrap_or_default();

    let is_own_time = own.earlier.is_some() || moment.is_present;
    let deleted = lives
        .iter()
        .rfind(|life| !is_own_time && !is_created_later(life));
    let lived_on = deleted.is_some_and(|life| life.later.is_some());
    let stored = stored.filter(|_| !lived_on && !is_created_later(&own));

    let deleted = deleted.and_then(of_deleted);
    let stored = stored.map(|user| of_stored(user, &own, moment));
    deleted.into_iter().chain(stored).collect()
}

fn is_created_later(life: &Life) -> bool {
    life.earlier.is_none() && life.later.as_deref().is_some_and(Entry::is_creation)
}

fn of_stored(user: StoredUser, life: &Life, moment: Moment) -> Holder {
    let is_complete = user.created_mark.is_some();
    // A user who was imported with no access has no entry for that.
    let last_recorded = match &life.earlier {
        Some(entry) => Some(access::held(&entry.access_after())),
        None => is_complete.then(Vec::new),
    };
    let next_known: Access = match &life.later {
        Some(entry) => entry.access_before(),
        None => user.access(),
    };
    let next_known = access::held(&next_known);
    let (held, gap) = match last_recorded {
        None => (next_known, Some(Gap::OlderThanHistory)),
        Some(held) if held == next_known && life.explains(&held, is_complete) => (held, None),
        Some(_) if moment.is_present => (next_known, Some(Gap::Edited)),
        Some(held) => (held, Some(Gap::Edited)),
    };
    Holder {
        user_name: user.user_name,
        id: user.id,
        person: user.display_name,
        department: user.department_id.unwrap_or_default(),
        held: with_origins(held, life),
        gap,
    }
}

fn of_deleted(life: &Life) -> Option<Holder> {
    let entry = life.nearest()?;
    let access = match life.earlier {
        Some(_) => entry.access_after(),
        None => entry.access_before(),
    };
    Some(Holder {
        user_name: entry.user_name.clone(),
        id: entry.user_id.clone(),
        person: String::new(),
        department: String::new(),
        held: with_origins(access::held(&access), life),
        gap: Some(Gap::Deleted),
    })
}

fn with_origins(held: Vec<Step>, life: &Life) -> Vec<(Step, Option<Rc<Origin>>)> {
    let with_origin = |step| {
        let origin = life.origin_of(&step);
        (step, origin)
    };
    held.into_iter().map(with_origin).collect()
}

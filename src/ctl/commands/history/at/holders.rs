//! Who had a name at the moment, with what access, and whether that is on record.

use std::rc::Rc;

use super::{
    moment::Moment,
    shared::{Entitlements, Shared},
    timeline::{Grant, Timeline},
};
use crate::ctl::{
    files::Entitlement,
    table::{access, history::StoredUser},
};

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

impl Gap {
    pub fn caveat(self) -> &'static str {
        match self {
            Self::OlderThanHistory => "the user is older than the history",
            Self::Edited => "the user was edited in the table",
            Self::Deleted => "the user was deleted at an unknown time",
        }
    }

    /// It follows "they".
    pub fn cause(self) -> &'static str {
        match self {
            Self::OlderThanHistory => "are older than the history",
            Self::Edited => "were edited in the table",
            Self::Deleted => "were deleted, at a time that is not recorded",
        }
    }
}

/// The users who may have had one name at the moment. There are two if the history does not show
/// when one took the other's place.
pub fn of_name(
    stored: Option<StoredUser>,
    mut timelines: Vec<Timeline>,
    moment: &Moment,
    shared: &mut Shared,
) -> Vec<Holder> {
    timelines.sort_by_key(|timeline| timeline.nearest().map(|state| state.time));
    let position = stored.as_ref().and_then(|user| {
        timelines
            .iter()
            .rposition(|timeline| timeline.may_be_of(user))
    });
    let own = position
        .map(|position| timelines.remove(position))
        .unwrap_or_default();

    let is_own_time = own.earlier.is_some() || moment.is_now();
    // A user who is imported again gets a mark, so one with none and the same id was only overwritten.
    let overwritten = stored.as_ref().filter(|user| user.created_mark.is_none());
    timelines.retain(|timeline| {
        !(timeline.is_bare() && overwritten.is_some_and(|user| timeline.may_be_of(user)))
    });
    let deleted = timelines
        .iter()
        .rfind(|timeline| !is_own_time && !timeline.is_created_later());
    let lived_on = deleted.is_some_and(|timeline| timeline.later.is_some());
    let stored = stored.filter(|_| !lived_on && !own.is_created_later());

    let deleted = deleted.and_then(of_deleted);
    let stored = stored.map(|user| of_stored(user, &own, moment, shared));
    deleted.into_iter().chain(stored).collect()
}

fn of_stored(
    user: StoredUser,
    timeline: &Timeline,
    moment: &Moment,
    shared: &mut Shared,
) -> Holder {
    let is_complete = user.created_mark.is_some();
    let last_recorded = match &timeline.earlier {
        Some(state) => Some(state.had.clone()),
        // Up to 0.4.0, an import with no access made no entry.
        None => is_complete.then(Vec::new),
    };
    let next_known = match &timeline.later {
        Some(state) => state.had.clone(),
        None => shared.share(access::entitlements(&user.access())),
    };
    let (had, gap) = match last_recorded {
        None => (next_known, Some(Gap::OlderThanHistory)),
        Some(had) if had == next_known && timeline.explains(&had, is_complete) => (had, None),
        Some(_) if moment.is_now() => (next_known, Some(Gap::Edited)),
        Some(had) => (had, Some(Gap::Edited)),
    };
    Holder {
        user_name: user.user_name,
        id: user.id,
        person: user.display_name,
        department: user.department_id.unwrap_or_default(),
        had: with_grants(&had, timeline),
        gap,
    }
}

fn of_deleted(timeline: &Timeline) -> Option<Holder> {
    Some(Holder {
        user_name: timeline.user_name.clone(),
        id: timeline.user_id.clone(),
        person: String::new(),
        department: String::new(),
        had: with_grants(&timeline.nearest()?.had, timeline),
        gap: Some(Gap::Deleted),
    })
}

fn with_grants(
    had: &Entitlements,
    timeline: &Timeline,
) -> Vec<(Rc<Entitlement>, Option<Rc<Grant>>)> {
    had.iter()
        .map(|one| (one.clone(), timeline.grant_of(one)))
        .collect()
}

//! Reads the history of access. Each command keeps only the entries that it needs.

mod entry;
mod selection;
mod unreadable;
mod user;

use anyhow::Result;
pub use entry::{Entry, sort_without_repeats};
pub use selection::{Matches, Selection, parse_until, utc_second};
pub use unreadable::Unreadable;
pub use user::StoredUser;

use super::Table;
use crate::{
    rules::Catalog,
    store::admin::{Scanned, Wanted},
};

pub const WHOLE_HISTORY: Wanted = Wanted::History {
    from: None,
    to: None,
};

/// Something that a scan of the history found.
pub enum Found {
    Entry(Entry),
    /// The entry of a user who was created with no access. It is no change of access, and only
    /// says from when they existed.
    BareCreation(Entry),
    /// An entry that waits on its user. It may have been copied out too.
    ParkedEntry(Entry),
    User {
        key: String,
        user: StoredUser,
    },
    Catalog(Catalog),
}

/// Visits everything that is wanted. Returns the items that could not be read.
pub async fn scan(
    table: &Table,
    wanted: &[Wanted],
    mut visit: impl FnMut(Found),
) -> Result<Unreadable> {
    let mut unreadable = Unreadable::default();
    let sort = |scanned| match scanned {
        Scanned::History {
            key,
            entries: Ok(entries),
        } => {
            for json in entries {
                match Entry::decode(&json) {
                    Ok(entry) if entry.changes_access() => visit(Found::Entry(entry)),
                    Ok(entry) => visit(Found::BareCreation(entry)),
                    Err(cause) => unreadable.add_history(&key, cause),
                }
            }
        }
        Scanned::User {
            key,
            user: Ok(user),
        } => {
            match user.parked_entry.as_deref().map(Entry::decode) {
                Some(Ok(entry)) => visit(Found::ParkedEntry(entry)),
                Some(Err(cause)) => {
                    return unreadable.add_user(key, format_args!("its parkedEntry: {cause}"));
                }
                None => {}
            }
            let user = StoredUser::of(*user);
            visit(Found::User { key, user });
        }
        Scanned::Catalog(Ok(catalog)) => visit(Found::Catalog(catalog)),
        Scanned::History {
            key,
            entries: Err(cause),
        } => unreadable.add_history(&key, cause),
        Scanned::User {
            key,
            user: Err(cause),
        } => unreadable.add_user(key, cause),
        Scanned::Catalog(Err(cause)) => unreadable.add_catalog(cause),
        Scanned::Claim { .. } => {}
    };
    table.scan("Reading", wanted, sort).await?;
    Ok(unreadable)
}

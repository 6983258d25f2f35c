//! What the history needs of a stored user.

use super::Entry;
use crate::{
    ctl::table::access::{self, Access},
    rules::User,
};

/// A user's identity and access, and as much of their profile as a reviewer needs.
pub struct StoredUser {
    pub id: String,
    pub user_name: String,
    pub display_name: String,
    pub department_id: Option<String>,
    pub version: u64,
    pub created_mark: Option<String>,
    /// The user's access as JSON, which takes a fraction of the memory of a map.
    access: Box<str>,
}

impl StoredUser {
    pub fn of(user: User) -> Self {
        let access = serde_json::to_string(&access::of_user(&user)).unwrap_or_default();
        Self {
            id: user.id,
            user_name: user.user_name,
            display_name: user.display_name,
            department_id: user.department_id,
            version: user.version,
            created_mark: user.created_mark,
            access: access.as_str().into(),
        }
    }

    pub fn access(&self) -> Access {
        serde_json::from_str(&self.access).unwrap_or_default()
    }

    /// This user's entries, in order, among the sorted entries that have their name. The others
    /// belong to earlier users of that name.
    pub fn entries_among<'a>(&self, entries: &'a [Entry]) -> Vec<&'a Entry> {
        let mut kept: Vec<&Entry> = entries.iter().collect();
        if self.created_mark.is_some() {
            kept.retain(|entry| entry.created_mark == self.created_mark);
            // Versions order one user's life exactly, even if the importing machine's clock was
            // wrong.
            kept.sort_by_key(|entry| entry.version);
        } else {
            // The user has no mark: they are older than the history, or their item was overwritten.
            kept.retain(|entry| entry.user_id == self.id);
            let latest = kept.last().map(|&entry| &entry.created_mark);
            kept.retain(|entry| Some(&entry.created_mark) == latest);
        }
        kept
    }
}

//! An entry in the history of access.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use serde_json::value::{RawValue, to_raw_value};

use super::{Stamp, User};

/// One change of one user's access. The serialized names are stored in the table, so changing one
/// needs a migration.
#[derive(Clone, Debug, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct HistoryEntry {
    pub at: String,
    pub by: String,
    pub request_id: String,
    pub user_id: String,
    pub user_name: String,
    pub version: u64,
    /// The old and new value of each field of access that changed, as the answer gives them.
    pub access: Box<RawValue>,
    /// The access that the user had and kept, by path. With it, a user's first entry says what they
    /// started with.
    pub other_access: Box<RawValue>,
    /// The user's `created_mark`, which tells them from an earlier user of the same name and id.
    pub created_mark: Option<String>,
    /// The write's mark. Together with `at` and the user, it identifies the entry.
    pub mark: String,
}

impl HistoryEntry {
    /// The entry for a write, or `None` if access does not change. A new user has no `before`, and
    /// always gets one, since it says from when they existed.
    pub fn of(before: Option<&User>, after: &User, stamp: &Stamp) -> Option<Self> {
        let nobody = User::default();
        let changes = before.unwrap_or(&nobody).access_changes(after);
        if changes.is_empty() && before.is_some() {
            return None;
        }
        let kept = nobody
            .access_changes(after)
            .into_iter()
            .filter(|(path, _)| !changes.contains_key(path));
        let other: BTreeMap<_, _> = kept.map(|(path, change)| (path, change.new)).collect();
        Some(Self {
            at: stamp.to_the_millisecond(),
            by: stamp.by.clone(),
            request_id: stamp.request_id.clone(),
            user_id: after.id.clone(),
            user_name: after.user_name.clone(),
            version: after.version,
            // Maps from strings to plain values always serialize.
            access: to_raw_value(&changes).unwrap_or_default(),
            other_access: to_raw_value(&other).unwrap_or_default(),
            created_mark: after.created_mark.clone(),
            mark: stamp.mark.clone(),
        })
    }

    /// An upper bound on its size as JSON, in which a byte of text can take six.
    pub fn most_bytes(&self) -> usize {
        let text =
            self.by.len() + self.request_id.len() + self.user_id.len() + self.user_name.len();
        200 + 6 * text + self.access.get().len() + self.other_access.get().len()
    }
}

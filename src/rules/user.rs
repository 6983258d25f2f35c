//! A user, and what differs between two states of one.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::text::fold;

/// The serialized names are the table's attribute names: changing one needs a migration.
#[derive(Clone, Debug, Default, PartialEq, Deserialize, Serialize)]
#[serde(rename_all = "camelCase")]
pub struct User {
    pub id: String,
    pub user_name: String,
    pub first_name: String,
    pub middle_name: Option<String>,
    pub last_name: String,
    pub display_name: String,
    pub email: String,
    pub phone_number: Option<String>,
    pub department_id: Option<String>,
    pub location_id: Option<String>,
    pub program_admin_role_id: Option<String>,
    pub roles: Roles,
    pub locked_out: bool,

    pub access_close: bool,
    pub access_compliance: bool,
    pub r2_r_admin: bool,
    pub r2_r_enabled: bool,
    pub r2_r_read_only: bool,
    pub access_automation: bool,
    pub access_certification: bool,
    pub access_complete: bool,
    pub access_operational_matching: bool,

    pub version: u64,
    pub updated_at: String,
    pub updated_by: String,
    /// The marks of the latest writes, newest first, separated by spaces. They tell a request
    /// whose reply was lost whether its write was made, even after others have written.
    #[serde(default)]
    pub recent_writes: String,
}

/// A type with no role has no entry, so equal sets compare equal.
pub type Roles = BTreeMap<RoleType, BTreeSet<String>>;

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize)]
pub enum RoleType {
    Certification,
    Close,
    JournalEntry,
}

impl RoleType {
    pub const ALL: [Self; 3] = [Self::Certification, Self::Close, Self::JournalEntry];

    pub fn name(self) -> &'static str {
        match self {
            Self::Certification => "Certification",
            Self::Close => "Close",
            Self::JournalEntry => "JournalEntry",
        }
    }
}

/// One of the `userAccess` booleans.
#[derive(Clone, Copy, Debug)]
pub struct Flag {
    pub path: &'static str,
    /// Set by an import and never by an update.
    pub protected: bool,
    pub get: fn(&User) -> bool,
    pub set: fn(&mut User, bool),
}

macro_rules! flag {
    ($name:literal, $field:ident, protected: $protected:literal) => {
        Flag {
            path: concat!("userAccess.", $name),
            protected: $protected,
            get: |user| user.$field,
            set: |user, value| user.$field = value,
        }
    };
}

impl Flag {
    pub const ALL: [Self; 9] = [
        flag!("accessAutomation", access_automation, protected: true),
        flag!("accessCertification", access_certification, protected: true),
        flag!("accessClose", access_close, protected: false),
        flag!("accessComplete", access_complete, protected: true),
        flag!("accessCompliance", access_compliance, protected: false),
        flag!("accessOperationalMatching", access_operational_matching, protected: true),
        flag!("r2RAdmin", r2_r_admin, protected: false),
        flag!("r2REnabled", r2_r_enabled, protected: false),
        flag!("r2RReadOnly", r2_r_read_only, protected: false),
    ];

    pub fn name(self) -> &'static str {
        self.path.trim_start_matches("userAccess.")
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Value<'a> {
    Text(Option<&'a str>),
    Flag(bool),
    Roles(&'a Roles),
}

#[derive(Serialize)]
pub struct Change<'a> {
    #[serde(skip)]
    pub path: &'static str,
    pub old: Value<'a>,
    pub new: Value<'a>,
}

/// Who writes and when. `mark` is random, and the same for all of one request's writes.
pub struct Stamp {
    pub by: String,
    pub at: String,
    pub mark: String,
}

impl User {
    /// Few enough that a full user stays under 1 KB, which is one write unit.
    const MARKS_KEPT: usize = 12;

    pub fn key(&self) -> String {
        fold(&self.user_name)
    }

    /// The email as it is claimed.
    pub fn address(&self) -> String {
        fold(&self.email)
    }

    /// Sorted by path.
    pub fn changes<'a>(&'a self, after: &'a Self) -> impl Iterator<Item = Change<'a>> {
        let pairs = self.updatable().zip(after.updatable());
        pairs.map(|((path, old), (_, new))| Change { path, old, new }).filter(|change| change.old != change.new)
    }

    fn updatable(&self) -> impl Iterator<Item = (&'static str, Value<'_>)> {
        let flags = Flag::ALL.into_iter().map(|flag| (flag.path, Value::Flag((flag.get)(self))));
        [
            ("departmentId", Value::Text(self.department_id.as_deref())),
            ("email", Value::Text(Some(&self.email))),
            ("locationId", Value::Text(self.location_id.as_deref())),
            ("lockedOut", Value::Flag(self.locked_out)),
            ("name.displayName", Value::Text(Some(&self.display_name))),
            ("name.firstName", Value::Text(Some(&self.first_name))),
            ("name.lastName", Value::Text(Some(&self.last_name))),
            ("name.middleName", Value::Text(self.middle_name.as_deref())),
            ("phoneNumber", Value::Text(self.phone_number.as_deref())),
            ("programAdminRoleId", Value::Text(self.program_admin_role_id.as_deref())),
            ("roles", Value::Roles(&self.roles)),
        ]
        .into_iter()
        .chain(flags)
    }

    /// Makes this the next version.
    pub fn stamp(&mut self, stamp: &Stamp) {
        let marks = [stamp.mark.as_str()].into_iter().chain(self.recent_writes.split_whitespace());
        self.recent_writes = marks.take(Self::MARKS_KEPT).collect::<Vec<_>>().join(" ");
        self.version = self.version.saturating_add(1);
        self.updated_at.clone_from(&stamp.at);
        self.updated_by.clone_from(&stamp.by);
    }

    pub fn bears(&self, mark: &str) -> bool {
        self.recent_writes.split_whitespace().any(|kept| kept == mark)
    }

    /// Whether the write that made `version` is recent enough for its mark to be kept.
    pub fn remembers(&self, version: u64) -> bool {
        self.version.checked_sub(version).is_some_and(|since| since < Self::MARKS_KEPT as u64)
    }
}

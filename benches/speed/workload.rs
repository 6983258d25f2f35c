//! Full records, and the ways that a sync changes them.

use serde_json::{Value, json};

use crate::support::sample;

/// The users that a full request changes.
pub const USERS: usize = 1000;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Change {
    Profiles,
    Access,
    Emails,
    Nothing,
    /// Rings of 50.
    Rings,
    Chain,
}

impl Change {
    /// Those that the baseline can make too.
    pub const COMPARED: [Self; 4] = [Self::Nothing, Self::Profiles, Self::Access, Self::Emails];
}

fn email(n: usize) -> Value {
    format!("employee{n:06}@corp.example.com").into()
}

fn full_record(n: usize) -> Value {
    json!({
        "userName": format!("employee{n:06}"),
        "name": {"firstName": "Firstname", "middleName": "M", "lastName": "Lastname", "displayName": "Firstname Lastname"},
        "email": email(n),
        "phoneNumber": "555-555-0100", "departmentId": "SALES", "locationId": "Americas", "programAdminRoleId": "Admin",
        "roles": [
            {"type": "Close", "value": "CloseAdmin"}, {"type": "Certification", "value": "Reconciler"},
            {"type": "Certification", "value": "ProgramAdmin"}, {"type": "JournalEntry", "value": "Preparer"},
        ],
        "userAccess": {"r2RAdmin": false, "r2REnabled": true, "r2RReadOnly": true, "accessClose": true, "accessCompliance": true},
        "lockedOut": false,
    })
}

pub fn directory(users: usize) -> Value {
    json!({"catalog": sample()["catalog"], "users": (0..users).map(full_record).collect::<Value>()})
}

/// A request that changes the first `count` users of the directory.
pub fn records(change: Change, count: usize) -> Value {
    let changed = |n| {
        let mut record = full_record(n);
        match change {
            Change::Profiles => {
                record["name"]["lastName"] = "Married".into();
                record["name"]["displayName"] = "Firstname Married".into();
                record["phoneNumber"] = "555-555-0199".into();
                record["departmentId"] = "ENG".into();
            }
            Change::Access => {
                record["lockedOut"] = true.into();
                record["roles"][0]["value"] = "Admin".into();
            }
            Change::Nothing => {}
            Change::Rings => record["email"] = email(n / 50 * 50 + (n + 1) % 50),
            Change::Chain if n + 1 < count => record["email"] = email(n + 1),
            Change::Emails | Change::Chain => record["email"] = email(n + USERS),
        }
        record
    };
    (0..count).map(changed).collect()
}

//! Every user in the table, with what a lock needs.

use std::collections::{BTreeMap, BTreeSet};

use anyhow::{Result, ensure};
use serde_json::value::RawValue;

use crate::{
    ctl::{
        files::{FileRecord, Lookup},
        table::{
            Table,
            values::{FieldValue, Pin, pinned_record},
        },
        terminal::{count, print_note},
    },
    store::admin::{Scanned, Wanted},
};

impl Lookup for Accounts {
    async fn are_users(&self, records: &[FileRecord]) -> Result<Vec<bool>> {
        let is_user = |record| self.has_user_of(record);
        Ok(records.iter().map(is_user).collect())
    }
}

/// As much of a user as `absent` needs to lock them.
pub struct Account {
    pub user_name: String,
    pub id: String,
    pub version: u64,
    pub is_locked: bool,
}

/// All the users in the table, by key.
#[derive(Default)]
pub struct Accounts {
    pub readable: BTreeMap<String, Account>,
    /// The users whose items are damaged, each with the cause.
    unreadable: BTreeMap<String, String>,
}

impl Accounts {
    pub async fn read(table: &Table) -> Result<Self> {
        let mut accounts = Self::default();
        let keep = |item| match item {
            Scanned::User {
                key,
                user: Ok(user),
            } => {
                let account = Account {
                    user_name: user.user_name,
                    id: user.id,
                    version: user.version,
                    is_locked: user.locked_out,
                };
                accounts.readable.insert(key, account);
            }
            Scanned::User {
                key,
                user: Err(cause),
            } => {
                accounts.unreadable.insert(key, cause.to_string());
            }
            _ => {}
        };
        table.scan("Reading", &[Wanted::Users], keep).await?;
        Ok(accounts)
    }

    pub fn has(&self, key: &str) -> bool {
        self.readable.contains_key(key) || self.unreadable.contains_key(key)
    }

    pub fn has_user_of(&self, record: &FileRecord) -> bool {
        record.key.as_ref().is_some_and(|key| self.has(key))
    }

    pub fn of_record(&self, record: &FileRecord) -> Option<&Account> {
        self.readable.get(record.key.as_ref()?)
    }

    /// Whether the record names a user who is unlocked.
    pub fn can_lock(&self, record: &FileRecord) -> bool {
        record.key.as_ref().is_some_and(|key| self.is_unlocked(key))
    }

    /// The readable accounts that have these keys.
    pub fn of<'k>(&self, keys: impl IntoIterator<Item = &'k String>) -> Vec<&Account> {
        let keys = keys.into_iter();
        keys.filter_map(|key| self.readable.get(key)).collect()
    }

    pub fn is_unlocked(&self, key: &str) -> bool {
        self.readable
            .get(key)
            .is_some_and(|account| !account.is_locked)
    }

    /// Fails if a damaged user is not among the `staff`, since they may be a leaver who got no
    /// record.
    pub fn expect_readable(&self, staff: &BTreeSet<String>) -> Result<()> {
        let mut missed = 0;
        let unreadable = self.unreadable.iter();
        for (key, cause) in unreadable.filter(|(key, _)| !staff.contains(*key)) {
            print_note(format_args!("error: cannot read USER#{key}: {cause}"));
            missed += 1;
        }
        ensure!(
            missed == 0,
            "{} cannot be read, and got no record. The other records are safe to send",
            count(missed, "absent user")
        );
        Ok(())
    }
}

impl Account {
    /// The record that locks this user, unless they have changed since they were read.
    pub fn lock(&self) -> Result<Box<RawValue>> {
        let values = [("lockedOut".to_owned(), FieldValue::Flag(true))];
        let pin = Pin {
            id: &self.id,
            version: self.version,
            run_id: None,
        };
        Ok(pinned_record(&self.user_name, values, &pin)?)
    }
}

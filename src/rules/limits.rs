//! The limits that hold a whole request.

use serde::Serialize;

#[derive(Clone, Copy, Default)]
pub struct Limits {
    pub max_access_changes: Option<u64>,
    pub max_failures: Option<u64>,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(rename_all = "camelCase")]
pub enum Limit {
    MaxAccessChanges,
    MaxFailures,
}

/// Why a request is held.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Hold {
    pub limit: Limit,
    pub allowed: u64,
    pub found: u64,
}

impl Limits {
    pub fn exceeded_by(self, access_changes: usize, failures: usize) -> Option<Hold> {
        let check = |limit, allowed: Option<u64>, found: usize| {
            Some(Hold { limit, allowed: allowed?, found: found as u64 }).filter(|hold| hold.found > hold.allowed)
        };
        check(Limit::MaxAccessChanges, self.max_access_changes, access_changes).or(check(
            Limit::MaxFailures,
            self.max_failures,
            failures,
        ))
    }

    /// Digits and nothing else: `str::parse` would take a sign.
    pub fn parse(text: &str) -> Option<u64> {
        text.parse().ok().filter(|_| text.bytes().all(|byte| byte.is_ascii_digit()))
    }
}

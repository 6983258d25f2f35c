//! A record as sent, and the rules that hold between the records of one request.

use std::collections::HashMap;

use super::{Fault, Fields, Flag, User};

/// A value that an update only compares and an import stores. The error says why it is unusable.
pub type Fixed<T> = Result<T, String>;

#[derive(Clone, Debug, Default)]
pub struct Record {
    pub index: usize,
    /// `userName` as sent, to echo.
    pub sent_name: Option<String>,
    /// The folded `userName`, if it is valid.
    pub key: Option<String>,
    /// The folded `email`, if it is valid.
    pub address: Option<String>,
    pub fields: Fields,
    pub id: Option<Fixed<String>>,
    pub protected_flags: Vec<(Flag, Fixed<bool>)>,
    /// Only an import keeps these two.
    pub updated_at: Option<String>,
    pub updated_by: Option<String>,
    /// What is wrong whatever the table holds.
    pub faults: Vec<Fault>,
    /// Set when another user's record asks for this email. A fault unless this user holds it.
    pub contest: Option<Fault>,
    pub warnings: Vec<String>,
}

impl Record {
    /// The record's warnings, with one for each attempt to change what never changes.
    pub fn warnings_against(&self, user: &User) -> Vec<String> {
        let id = self.id.iter().filter(|id| !id.as_ref().is_ok_and(|id| id.eq_ignore_ascii_case(&user.id)));
        let flags = self.protected_flags.iter().filter(|(flag, sent)| *sent != Ok(user.has(*flag)));
        let paths = id.map(|_| "id").chain(flags.map(|(flag, _)| flag.path));
        paths.map(|path| format!("{path} cannot be updated and was ignored.")).chain(self.warnings.clone()).collect()
    }
}

/// Notes in each record the others that name the same user or ask for the same email.
pub fn cross_check(records: &mut [Record]) {
    let mut by_user: HashMap<String, Vec<usize>> = HashMap::new();
    let mut by_address: HashMap<String, Vec<usize>> = HashMap::new();
    let mut by_both: HashMap<(String, String), usize> = HashMap::new();
    for record in records.iter() {
        if let Some(key) = &record.key {
            by_user.entry(key.clone()).or_default().push(record.index);
        }
        if let Some(address) = &record.address {
            by_address.entry(address.clone()).or_default().push(record.index);
        }
        if let Some(both) = record.key.clone().zip(record.address.clone()) {
            *by_both.entry(both).or_default() += 1;
        }
    }
    for record in records {
        if let Some(same) = record.key.as_ref().and_then(|key| by_user.get(key)).filter(|same| same.len() > 1) {
            let others = others(same, record.index);
            record.faults.push(format!("userName appears more than once: also at index {others}.").into());
        }
        let Some(same) = record.address.as_ref().and_then(|address| by_address.get(address)) else { continue };
        // One user sent twice is a duplicate, not a contest.
        let own = record.key.clone().zip(record.address.clone()).and_then(|both| by_both.get(&both));
        if same.len() > own.copied().unwrap_or(1) {
            let others = others(same, record.index);
            record.contest = Some(format!("email is also requested at index {others}.").into());
        }
    }
}

fn others(indexes: &[usize], own: usize) -> String {
    const LISTED: usize = 10;
    let listed: Vec<String> =
        indexes.iter().filter(|&&index| index != own).take(LISTED).map(usize::to_string).collect();
    match indexes.len() - 1 - listed.len() {
        0 => listed.join(", "),
        more => format!("{} and {more} more", listed.join(", ")),
    }
}

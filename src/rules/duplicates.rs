//! Users and emails that stand in a list more than once.

use std::{collections::HashMap, fmt};

pub struct Duplicates {
    pub of_user: Option<OtherIndexes>,
    pub of_email: Option<OtherIndexes>,
}

/// One result for each index, key and address.
pub fn find_duplicates<'a>(
    list: impl Iterator<Item = (usize, Option<&'a str>, Option<&'a str>)> + Clone,
) -> Vec<Duplicates> {
    let mut by_user: HashMap<&str, Vec<usize>> = HashMap::new();
    let mut by_address: HashMap<&str, Vec<usize>> = HashMap::new();
    let mut by_both: HashMap<(&str, &str), usize> = HashMap::new();
    for (index, key, address) in list.clone() {
        if let Some(key) = key {
            by_user.entry(key).or_default().push(index);
        }
        if let Some(address) = address {
            by_address.entry(address).or_default().push(index);
        }
        if let Some(both) = key.zip(address) {
            *by_both.entry(both).or_default() += 1;
        }
    }
    let find = |(index, key, address): (usize, Option<&str>, Option<&str>)| {
        let others = |same: &Vec<usize>| OtherIndexes::among(same, index);
        // One user sent twice is a duplicate, not a contest.
        let own = key.zip(address).and_then(|both| by_both.get(&both).copied()).unwrap_or(1);
        Duplicates {
            of_user: key.and_then(|key| by_user.get(key)).filter(|same| same.len() > 1).map(others),
            of_email: address.and_then(|address| by_address.get(address)).filter(|same| same.len() > own).map(others),
        }
    };
    list.map(find).collect()
}

/// Where else in a list a user or an email stands: the first few places, and how many more.
#[derive(Clone, Debug, PartialEq)]
pub struct OtherIndexes {
    listed: Vec<usize>,
    more: usize,
}

impl OtherIndexes {
    fn among(indexes: &[usize], own: usize) -> Self {
        let listed: Vec<usize> = indexes.iter().copied().filter(|&index| index != own).take(10).collect();
        Self { more: indexes.len().saturating_sub(1 + listed.len()), listed }
    }
}

impl fmt::Display for OtherIndexes {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.listed.iter().map(usize::to_string).collect::<Vec<_>>().join(", "))?;
        if self.more > 0 { write!(f, " and {} more", self.more) } else { Ok(()) }
    }
}

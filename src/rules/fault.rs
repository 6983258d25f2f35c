//! Why a record fails.

use super::Codes;

#[derive(Clone, Debug, PartialEq)]
pub enum Fault {
    Message(String),
    /// Worded only when reported, since the room left in the answer decides how many values are listed.
    NotInCatalog {
        subject: String,
        allowed: Codes,
    },
}

impl From<String> for Fault {
    fn from(message: String) -> Self {
        Self::Message(message)
    }
}

impl Fault {
    /// The message, listing allowable values for as long as `fits` accepts them.
    pub fn message(&self, mut fits: impl FnMut(&str) -> bool) -> String {
        let (subject, allowed) = match self {
            Self::Message(message) => return message.clone(),
            Self::NotInCatalog { subject, allowed } => (subject, allowed),
        };
        let listed: Vec<&str> = allowed.iter().take_while(|code| fits(code)).collect();
        let values = match (listed.len(), allowed.len() - listed.len()) {
            (0, 0) => "none".to_owned(),
            (0, all) => format!("{all} in the catalog"),
            (_, 0) => listed.join(", "),
            (_, more) => format!("{} and {more} more", listed.join(", ")),
        };
        format!("Invalid value for {subject}. Allowable values: {values}.")
    }
}

/// Keeps the first few of a list whose length the caller decides, and counts the rest.
pub struct Shortlist<T> {
    kept: Vec<T>,
    dropped: usize,
}

impl<T: From<String>> Shortlist<T> {
    const LIMIT: usize = 25;

    pub fn new() -> Self {
        Self { kept: Vec::new(), dropped: 0 }
    }

    pub fn push(&mut self, item: impl FnOnce() -> T) {
        if self.kept.len() < Self::LIMIT {
            self.kept.push(item());
        } else {
            self.dropped += 1;
        }
    }

    /// `what` names the items in the line that stands for those left out.
    pub fn finish(mut self, what: &str) -> Vec<T> {
        if self.dropped > 0 {
            self.kept.push(format!("And {} more {what}.", self.dropped).into());
        }
        self.kept
    }
}

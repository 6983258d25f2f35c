//! Keeps the answer under Lambda's 6 MB, by giving each result an equal share of it.

use crate::rules::Fault;

/// The rest of the 6 MB is for what every result has: its keys, `index` and `changedFields`.
const SHARED_BYTES: usize = 5_200_000;
/// The quotes and the comma around a string, or a list's "and 412 more".
const PUNCTUATION: usize = 24;

/// The bytes left for one result's text.
pub struct Room(usize);

impl Room {
    pub fn share(parts: usize, username: Option<&str>) -> Self {
        Self(SHARED_BYTES / parts.max(1)).less(username.unwrap_or_default())
    }

    pub fn less(self, text: &str) -> Self {
        Self(self.0.saturating_sub(cost(text)))
    }

    /// Words as many faults as fit, and always the first. Lists of allowable values give way
    /// before any message does.
    pub fn fit(self, faults: &[Fault]) -> Vec<String> {
        let (mut left, mut kept, mut lists) = (self.0, 0, 0);
        for fault in faults {
            let shortest = cost(&fault.message(|_| false)) + PUNCTUATION;
            if kept > 0 && shortest > left {
                break;
            }
            left = left.saturating_sub(shortest);
            kept += 1;
            lists += usize::from(matches!(fault, Fault::NotInCatalog { .. }));
        }
        let word = |fault: &Fault| {
            let mut used = 0;
            fault.message(|value| {
                used += cost(value) + ", ".len();
                used <= left / lists.max(1)
            })
        };
        let dropped = (kept < faults.len()).then(|| format!("And {} more messages.", faults.len() - kept));
        faults.iter().take(kept).map(word).chain(dropped).collect()
    }
}

/// The most that `text` can weigh after being escaped twice: in the body, and with the body in Lambda's reply.
fn cost(text: &str) -> usize {
    let weigh = |byte| match byte {
        b'"' | b'\\' => 4,
        ..0x20 => 7,
        _ => 1,
    };
    text.bytes().map(weigh).sum()
}

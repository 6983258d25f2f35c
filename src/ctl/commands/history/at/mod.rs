//! `history --at`: each user's access as it was at one moment.
//!
//! Every entry has all of its user's access, before and after. So a `timeline` needs only the entries on
//! either side of the moment, and memory does not grow with the history. `holders` turns timelines into
//! the users of that moment, and `write` lists them.

mod holders;
mod moment;
mod shared;
mod timeline;
mod write;

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Result, bail};
use holders::{Gap, Holder};
pub use moment::Moment;
use shared::Shared;
use timeline::Timeline;

use super::list::Format;
use crate::{
    ctl::{
        files::OutputFlag,
        table::{
            SCANS_TO_CONFIRM, Table,
            history::{self, Found, Selection, StoredUser, Unreadable, WHOLE_HISTORY},
        },
        terminal::{count, print_note, print_warning},
    },
    rules::Catalog,
    store::admin::Wanted,
    text::quote,
};

pub async fn run(
    table: &Table,
    moment: &Moment,
    selection: &Selection,
    format: Format,
    output: &OutputFlag,
) -> Result<()> {
    if moment.was_future {
        print_warning(format_args!(
            "that moment has not yet passed, so this is the access as it is now, at {}. A date \
             means the end of that day in UTC.",
            moment.as_of
        ));
    }
    let found = Directory::confirmed(table, moment, selection).await?;
    let mut output = output.open()?;
    write::write(&found.holders, &found.catalog, moment, format, &mut output)?;
    if let Some(user) = selection.user()
        && found.holders.len() + found.left_out == 0
    {
        print_warning(format_args!("--user {} matches no user.", quote(user)));
    }
    if found.left_out > 0 {
        let users = count(found.left_out, "user");
        print_note(format_args!("Left out {users}, created or imported later."));
    }
    found.name_gaps(moment);
    if let Some(error) = found.unreadable.report() {
        bail!("{error}{}", output.abandon()?);
    }
    output.finish()
}

/// The users of the moment, as one scan shows them.
#[derive(Default)]
struct Directory {
    holders: Vec<Holder>,
    /// How many of today's users did not exist yet.
    left_out: usize,
    catalog: Catalog,
    unreadable: Unreadable,
}

impl Directory {
    /// A write during a scan can look like an edit, so an edit must show in several.
    async fn confirmed(table: &Table, moment: &Moment, selection: &Selection) -> Result<Self> {
        let mut found = Self::scan(table, moment, selection).await?;
        for _ in 1..SCANS_TO_CONFIRM {
            let edited: HashSet<String> = found.names_with(Gap::Edited).cloned().collect();
            if edited.is_empty() {
                break;
            }
            drop(found);
            found = Self::scan(table, moment, selection).await?;
            for holder in &mut found.holders {
                let is_new = !edited.contains(&holder.user_name);
                holder.gap.take_if(|gap| *gap == Gap::Edited && is_new);
            }
        }
        Ok(found)
    }

    async fn scan(table: &Table, moment: &Moment, selection: &Selection) -> Result<Self> {
        let mut found = Self::default();
        let mut shared = Shared::default();
        let mut by_key: HashMap<String, (Option<Box<StoredUser>>, Vec<Timeline>)> = HashMap::new();
        let keep = |item| match item {
            Found::Entry(entry) | Found::ParkedEntry(entry) | Found::BareCreation(entry)
                if selection.has_user(&entry) =>
            {
                let (_, timelines) = by_key.entry(entry.user_key()).or_default();
                timeline::add(timelines, entry, moment, &mut shared);
            }
            Found::User { key, user } => by_key.entry(key).or_default().0 = Some(user.into()),
            Found::Catalog(stored) => found.catalog = stored,
            _ => {}
        };
        let wanted = [WHOLE_HISTORY, selection.wanted_users(), Wanted::Catalog];
        found.unreadable = history::scan(table, &wanted, keep).await?;
        for (key, (stored, timelines)) in BTreeMap::from_iter(by_key) {
            if !found.unreadable.has_user(&key) {
                let exists = stored.is_some();
                let holders =
                    holders::of_name(stored.map(|user| *user), timelines, moment, &mut shared);
                let is_listed = holders
                    .iter()
                    .any(|holder| holder.gap != Some(Gap::Deleted));
                found.left_out += usize::from(exists && !is_listed);
                found.holders.extend(holders);
            }
        }
        Ok(found)
    }

    fn names_with(&self, gap: Gap) -> impl Iterator<Item = &String> {
        let holders = self.holders.iter();
        let with_gap = holders.filter(move |holder| holder.gap == Some(gap));
        with_gap.map(|holder| &holder.user_name)
    }

    /// Names every user whose access is not on record.
    fn name_gaps(&self, moment: &Moment) {
        let listed = if moment.is_now() {
            "They are listed as they are stored"
        } else {
            "They are listed with the nearest access that is known, which may be wrong"
        };
        for gap in [Gap::OlderThanHistory, Gap::Edited, Gap::Deleted] {
            let cause = gap.cause();
            let mut names = self.names_with(gap).peekable();
            if names.peek().is_some() {
                print_warning(format_args!(
                    "the history cannot show that moment for these users, since they {cause}. {listed}:"
                ));
            }
            names.for_each(|name| print_note(format_args!("  {name}")));
        }
    }
}

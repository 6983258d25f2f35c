//! `history --at`: each user's access as it was at one moment.
//!
//! Every entry has all of its user's access, before and after. So a `life` needs only the entries on
//! either side of the moment, and memory does not grow with the history. `holders` turns lives into
//! the users of that moment, and `write` lists them.

mod holders;
mod life;
mod shared;
mod write;

use std::collections::{BTreeMap, HashMap, HashSet};

use anyhow::{Result, bail};
use holders::{Gap, Holder, Moment};
use life::Life;
use shared::Shared;
use time::OffsetDateTime;

use super::list::Format;
use crate::{
    ctl::{
        files::OutputFlag,
        table::{
            SCANS_TO_CONFIRM, Table,
            history::{self, Found, Selection, StoredUser, Unreadable, WHOLE_HISTORY, parse_until},
        },
        terminal::{count, print_note, print_warning},
    },
    rules::Catalog,
    store::admin::Wanted,
    text::quote,
};

pub fn parse_moment(when: &str) -> Result<OffsetDateTime> {
    if when.eq_ignore_ascii_case("now") {
        // Not this machine's time, whose clock may be behind that of the entries.
        return parse_until("9999-12-30");
    }
    parse_until(when)
}

pub async fn run(
    table: &Table,
    time: OffsetDateTime,
    selection: &Selection,
    format: Format,
    output: &OutputFlag,
) -> Result<()> {
    let moment = Moment {
        time,
        is_present: time >= OffsetDateTime::now_utc(),
    };
    let found = Directory::confirmed(table, moment, selection).await?;
    let mut output = output.open()?;
    write::write(&found.holders, &found.catalog, format, &mut output)?;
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
    async fn confirmed(table: &Table, moment: Moment, selection: &Selection) -> Result<Self> {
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

    async fn scan(table: &Table, moment: Moment, selection: &Selection) -> Result<Self> {
        let mut found = Self::default();
        let mut shared = Shared::default();
        let mut by_key: HashMap<String, (Option<Box<StoredUser>>, Vec<Life>)> = HashMap::new();
        let keep = |item| match item {
            Found::Entry(entry) | Found::ParkedEntry(entry) if selection.has_user(&entry) => {
                let (_, lives) = by_key.entry(entry.user_key()).or_default();
                life::add(lives, entry, moment.time, &mut shared);
            }
            Found::User { key, user } => by_key.entry(key).or_default().0 = Some(user.into()),
            Found::Catalog(stored) => found.catalog = stored,
            _ => {}
        };
        let wanted = [WHOLE_HISTORY, selection.wanted_users(), Wanted::Catalog];
        found.unreadable = history::scan(table, &wanted, keep).await?;
        for (key, (stored, lives)) in BTreeMap::from_iter(by_key) {
            if !found.unreadable.has_user(&key) {
                let exists = stored.is_some();
                let holders =
                    holders::of_name(stored.map(|user| *user), lives, moment, &mut shared);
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
    fn name_gaps(&self, moment: Moment) {
        let listed = if moment.is_present {
            "They are listed as they are stored"
        } else {
            "They are listed with the nearest access that is known, which may be wrong"
        };
        for (gap, cause) in [
            (Gap::OlderThanHistory, "they are older than the history"),
            (Gap::Edited, "they were edited in the table"),
            (
                Gap::Deleted,
                "they were deleted, at a time that is not recorded",
            ),
        ] {
            let mut names = self.names_with(gap).peekable();
            if names.peek().is_some() {
                print_warning(format_args!(
                    "the history cannot show that moment for these users, since {cause}. {listed}:"
                ));
            }
            names.for_each(|name| print_note(format_args!("  {name}")));
        }
    }
}

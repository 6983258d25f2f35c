//! Reads what a plan needs: the users, then the claims.

use crate::{
    plan::Snapshot,
    rules::Record,
    store::{Reader, StoreError},
};

/// How often to read while a claim contradicts its user. If it still does then, the table is
/// damaged and not just being written, so the snapshot is used as it is.
const MAX_INCONSISTENT_READS: usize = 3;

/// Whether the loop is on its first time round, or is trying some records again.
#[derive(Clone, Copy, PartialEq)]
pub enum Round {
    First,
    Later,
}

pub async fn read_users(reader: &Reader<'_>, records: &[&Record]) -> Result<Snapshot, StoreError> {
    reader
        .read_users(
            records
                .iter()
                .filter_map(|record| record.key().map(str::to_owned)),
        )
        .await
}

/// Reads the claims on the addresses that the records ask for. The first round assumes that each
/// user has the claim on their old address, which saves a third of the reads.
pub async fn add_claims(
    reader: &Reader<'_>,
    mut snapshot: Snapshot,
    records: &[&Record],
    round: Round,
) -> Result<Snapshot, StoreError> {
    let mut reads = 0;
    loop {
        let mut addresses = Vec::new();
        for (key, wanted) in records
            .iter()
            .filter_map(|record| record.key().zip(record.address()))
        {
            let current = snapshot.user(key).map(|user| user.address());
            if current.as_deref() != Some(wanted) {
                addresses.push(wanted.to_owned());
                if round == Round::Later {
                    addresses.extend(current);
                }
            }
        }
        reader.read_claims(&mut snapshot, addresses).await?;
        reads += 1;
        if reads == MAX_INCONSISTENT_READS || !snapshot.is_inconsistent() {
            return Ok(snapshot);
        }
        snapshot = read_users(reader, records).await?;
    }
}

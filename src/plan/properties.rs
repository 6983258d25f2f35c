//! Properties of the planner and the packer together, over seeded random requests.

use std::collections::{BTreeMap, BTreeSet, HashSet};

use proptest::{
    prelude::*,
    test_runner::{Config, RngSeed},
};
use serde_json::json;

use super::*;
use crate::{
    decode::{self, Json, Required},
    rules::cross_check,
};

/// A user, the address that it asks for, and whether the record is otherwise valid.
type Wish = (usize, usize, bool);

fn address(n: usize) -> String {
    format!("a{n}@example.com")
}

/// Mostly a permutation of the addresses, so that long chains and rings are common, with a few strays.
fn requests() -> impl Strategy<Value = (usize, Vec<Wish>)> {
    prop_oneof![2..8_usize, 40..130_usize].prop_flat_map(|users| {
        let targets = Just((0..=users).collect::<Vec<_>>()).prop_shuffle();
        let strays = prop::collection::vec((0..users, (0..=users, 0..users + 2, any::<bool>())), 0..3);
        (targets, strays).prop_map(move |(targets, strays)| {
            let mut wishes: Vec<Wish> = (0..users).map(|user| (user, targets[user], true)).collect();
            for (position, stray) in strays {
                wishes[position] = stray;
            }
            (users, wishes)
        })
    })
}

/// Plans the wishes and makes the calls in a random order, as DynamoDB would. Returns those that succeed.
fn play(users: usize, wishes: &[Wish], rng: &mut fastrand::Rng) -> BTreeSet<Wish> {
    let record = |&(user, wanted, valid): &Wish| {
        let name = json!({"firstName": "F", "lastName": if valid { "L" } else { "" }, "displayName": "D"});
        json!({"userName": format!("u{user}"), "email": address(wanted), "name": name})
    };
    let body = json!(wishes.iter().map(record).collect::<Vec<_>>()).to_string();
    let mut records: Vec<Record> = decode::items(Json::parse(&body).unwrap(), 1000)
        .unwrap()
        .into_iter()
        .enumerate()
        .map(|(index, item)| decode::record(index, item, Required::All))
        .collect();
    cross_check(&mut records);

    let mut emails: BTreeMap<String, String> = (0..users).map(|n| (format!("u{n}"), address(n))).collect();
    let mut claims: BTreeMap<String, String> = emails.clone().into_iter().map(|(key, email)| (email, key)).collect();
    let stored = |key: &String| User { user_name: key.clone(), email: emails[key].clone(), ..User::default() };
    let snapshot = Snapshot {
        catalog: Some(Catalog::default()),
        users: emails.keys().map(|key| (key.clone(), Ok(stored(key)))).collect(),
        claims: wishes.iter().map(|wish| (address(wish.1), claims.get(&address(wish.1)).cloned())).collect(),
    };
    let stamp = Stamp { by: String::new(), at: String::new(), mark: String::new() };
    let plan = plan_updates(&records.iter().collect::<Vec<_>>(), &snapshot, &stamp).unwrap();

    let mut seen: Vec<usize> = plan.settled.iter().map(|(index, _)| *index).collect();
    let mut succeeded = BTreeSet::new();
    let isolated = rng.usize(..2 * wishes.len());
    let mut sequences = pack(plan.groups, |write| write.index == isolated);
    while !sequences.is_empty() {
        let turn = rng.usize(..sequences.len());
        let call = sequences[turn].pop_front().unwrap();
        sequences.retain(|sequence| !sequence.is_empty());

        let changes = if call.atomic { call.claim_changes() } else { Vec::new() };
        assert!(call.writes.len() + changes.len() <= if call.atomic { 100 } else { 25 });
        for change in changes {
            assert_eq!(claims.remove(&change.address), change.from, "a claim's condition would fail");
            claims.extend(change.to.map(|to| (change.address, to)));
        }
        for write in &call.writes {
            emails.insert(write.after.key(), write.after.address());
            succeeded.insert(wishes[write.index]);
            seen.push(write.index);
        }
        assert_eq!(emails.values().collect::<HashSet<_>>().len(), users, "two users share an email");
        assert_eq!(claims, emails.clone().into_iter().map(|(key, email)| (email, key)).collect());
    }
    seen.sort_unstable();
    assert_eq!(seen, (0..wishes.len()).collect::<Vec<_>>(), "each record has one fate");
    assert!(succeeded.iter().all(|(user, wanted, _)| emails[&format!("u{user}")] == address(*wanted)));
    succeeded
}

proptest! {
    #![proptest_config(Config { rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() })]

    #[test]
    fn emails_stay_unique_after_every_write_and_order_changes_nothing((users, mut wishes) in requests(), seed: u64) {
        let mut rng = fastrand::Rng::with_seed(seed);
        let in_order = play(users, &wishes, &mut rng);
        rng.shuffle(&mut wishes);
        prop_assert_eq!(in_order, play(users, &wishes, &mut rng));
    }
}

//! Seeded random batches on a flaky table, against a model that shares nothing with the planner.

use serde_json::{Value, json};

use crate::support::*;

const USERS: usize = 5;
const ADDRESSES: usize = 7;

#[derive(Clone, Copy, Debug, PartialEq)]
struct State {
    address: usize,
    locked: bool,
}

#[derive(Debug)]
struct Wish {
    /// `USERS` is nobody.
    user: usize,
    address: usize,
    locked: Option<bool>,
    valid: bool,
}

/// Starts from every record that is good by itself, and strikes out whoever would end up
/// sharing an address until nobody does. Returns each record's changed fields, or `null`.
fn model(states: &mut [State], wishes: &[Wish]) -> Value {
    let count = |same: &dyn Fn(&Wish) -> bool| wishes.iter().filter(|wish| same(wish)).count();
    let mut winners: Vec<&Wish> = wishes.iter().filter(|wish| wish.valid && wish.user < USERS).collect();
    winners.retain(|wish| count(&|other| other.user == wish.user) == 1);
    winners
        .retain(|wish| states[wish.user].address == wish.address || count(&|other| other.address == wish.address) == 1);
    let blocked = |wish: &Wish, winners: &[&Wish]| {
        (0..USERS).any(|user| states[user].address == wish.address && winners.iter().all(|winner| winner.user != user))
    };
    while let Some(loser) = winners.iter().position(|wish| blocked(wish, &winners)) {
        winners.remove(loser);
    }

    let outcome = |wish: &Wish| {
        winners.iter().find(|winner| winner.user == wish.user)?;
        let before = states[wish.user];
        let after = State { address: wish.address, locked: wish.locked.unwrap_or(before.locked) };
        states[wish.user] = after;
        let fields = [("email", before.address != after.address), ("lockedOut", before.locked != after.locked)];
        Some(fields.into_iter().filter(|(_, changed)| *changed).map(|(name, _)| name).collect::<Vec<_>>())
    };
    wishes.iter().map(outcome).collect()
}

fn random_batch(rng: &mut fastrand::Rng) -> Vec<Wish> {
    let (mut users, mut addresses): (Vec<_>, Vec<_>) = ((0..USERS).collect(), (0..ADDRESSES).collect());
    rng.shuffle(&mut users);
    rng.shuffle(&mut addresses);
    let wish = |n| Wish {
        user: if rng.u8(..12) == 0 { rng.usize(..=USERS) } else { users[n] },
        address: if rng.u8(..8) == 0 { rng.usize(..ADDRESSES) } else { addresses[n] },
        locked: rng.bool().then(|| rng.bool()),
        valid: rng.u8(..12) != 0,
    };
    let mut batch: Vec<Wish> = (0..USERS).map(wish).collect();
    batch.truncate(rng.usize(1..=2 * USERS));
    batch
}

#[tokio::test]
async fn random_batches_on_a_flaky_table_match_the_model() {
    for seed in 0..4 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut states: Vec<State> = (0..USERS).map(|address| State { address, locked: false }).collect();
        let mut app = App::with_users(USERS).await;
        app.proxy.be_flaky(0.3, seed);
        for _ in 0..30 {
            let wishes = random_batch(&mut rng);
            let record = |wish: &Wish| {
                with(
                    taking(wish.user, wish.address),
                    json!({"lockedOut": wish.locked, "locationId": if wish.valid { "" } else { "Mars" }}),
                )
            };
            let answer = app.put(wishes.iter().map(record).collect()).await;
            assert_eq!(answer.changed(), model(&mut states, &wishes), "seed {seed}: {wishes:?}");
            assert!(answer.failures().iter().all(|failure| failure["retryable"].is_null()));
            for (n, state) in states.iter().enumerate() {
                let stored = app.table.user(&format!("u{n}")).await;
                assert_eq!(
                    (&stored["email"], &stored["lockedOut"]),
                    (&json!(email(state.address)), &json!(state.locked))
                );
            }
        }
    }
}

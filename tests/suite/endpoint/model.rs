//! Seeded random batches on a flaky table and through kills, against a model that shares nothing
//! with the planner.

use std::sync::{
    Arc,
    atomic::{AtomicBool, Ordering::SeqCst},
};

use serde_json::{Value, json};

use crate::support::*;

const USERS: usize = 5;
const ADDRESSES: usize = 7;
/// In their stored order. A set of them is a bit for each.
const ROLES: [&str; 3] = ["Close:Admin", "Close:CloseAdmin", "JournalEntry:Preparer"];

fn role_names(set: u8) -> Vec<&'static str> {
    (0..ROLES.len())
        .filter(|bit| set & (1 << bit) != 0)
        .map(|bit| ROLES[bit])
        .collect()
}

#[derive(Clone, Copy, Debug, PartialEq)]
struct State {
    address: usize,
    locked: bool,
    roles: u8,
    version: u64,
}

impl State {
    fn has_access_of(self, other: Self) -> bool {
        (self.locked, self.roles) == (other.locked, other.roles)
    }
}

#[derive(Debug)]
struct Wish {
    /// `USERS` is nobody.
    user: usize,
    /// Only a partial record leaves it out.
    address: Option<usize>,
    locked: Option<bool>,
    roles: Option<u8>,
    added: u8,
    removed: u8,
    version: Option<u64>,
    valid: bool,
}

#[derive(Debug)]
struct Batch {
    wishes: Vec<Wish>,
    partial: bool,
    max_access_changes: usize,
    max_changes: usize,
    max_failures: usize,
}

impl Wish {
    fn applied_to(&self, state: State) -> State {
        State {
            address: self.address.unwrap_or(state.address),
            locked: self.locked.unwrap_or(state.locked),
            roles: (self.roles.unwrap_or(state.roles) | self.added) & !self.removed,
            ..state
        }
    }
}

impl Batch {
    fn random(rng: &mut fastrand::Rng, states: &[State]) -> Self {
        let (mut users, mut addresses): (Vec<_>, Vec<_>) =
            ((0..USERS).collect(), (0..ADDRESSES).collect());
        rng.shuffle(&mut users);
        rng.shuffle(&mut addresses);
        let partial = rng.bool();
        let wish = |n: usize| Wish {
            user: if rng.u8(..12) == 0 {
                rng.usize(..=USERS)
            } else {
                users[n]
            },
            address: (!partial || rng.u8(..4) > 0).then(|| {
                if rng.u8(..8) == 0 {
                    rng.usize(..ADDRESSES)
                } else {
                    addresses[n]
                }
            }),
            locked: rng.bool().then(|| rng.bool()),
            roles: (rng.u8(..6) == 0).then(|| rng.u8(..8)),
            added: if rng.u8(..3) == 0 {
                1 << rng.u8(..3)
            } else {
                0
            },
            removed: if rng.u8(..3) == 0 {
                1 << rng.u8(..3)
            } else {
                0
            },
            version: rng
                .bool()
                .then(|| states[users[n]].version - u64::from(rng.u8(..6) == 0)),
            valid: rng.u8(..12) != 0,
        };
        let mut wishes: Vec<Wish> = (0..USERS).map(wish).collect();
        wishes.truncate(rng.usize(1..=2 * USERS));
        Self {
            wishes,
            partial,
            max_access_changes: rng.usize(..8),
            max_changes: rng.usize(..12),
            max_failures: rng.usize(..16),
        }
    }

    fn query(&self) -> String {
        let Self {
            partial,
            max_access_changes,
            max_changes,
            max_failures,
            ..
        } = self;
        format!(
            "partial={partial}&maxAccessChanges={max_access_changes}&maxChanges={max_changes}&maxFailures={max_failures}"
        )
    }

    fn records(&self) -> Value {
        let record = |wish: &Wish| {
            let mut record = if self.partial {
                json!({"userName": format!("u{}", wish.user)})
            } else {
                user(wish.user)
            };
            if let Some(address) = wish.address {
                record["email"] = email(address).into();
            }
            record["roles"] = wish.roles.map(|set| roles(&role_names(set))).into();
            record["addRoles"] = roles(&role_names(wish.added));
            record["removeRoles"] = roles(&role_names(wish.removed));
            let expect = wish.version.map(|version| json!({"version": version}));
            with(
                record,
                json!({"lockedOut": wish.locked, "locationId": if wish.valid { "" } else { "Mars" }, "expect": expect}),
            )
        };
        self.wishes.iter().map(record).collect()
    }

    /// Starts from every record that is good by itself, and strikes out whoever would end up
    /// sharing an address until nobody does. Returns each record's changed fields or `null`, and
    /// the limit that holds them.
    fn model(&self, states: &mut [State]) -> (Value, Value) {
        let count =
            |same: &dyn Fn(&Wish) -> bool| self.wishes.iter().filter(|wish| same(wish)).count();
        let after = |wish: &Wish| wish.applied_to(states[wish.user]);
        let mut winners: Vec<&Wish> = self
            .wishes
            .iter()
            .filter(|wish| wish.valid && wish.user < USERS)
            .collect();
        winners.retain(|wish| wish.added & wish.removed == 0);
        winners.retain(|wish| count(&|other| other.user == wish.user) == 1);
        winners.retain(|wish| {
            after(wish) == states[wish.user]
                || wish.version.is_none_or(|v| v == states[wish.user].version)
        });
        winners.retain(|wish| {
            after(wish).address == states[wish.user].address
                || count(&|other| other.address == wish.address) == 1
        });
        let blocked = |wish: &Wish, winners: &[&Wish]| {
            let address_of = |user| {
                winners
                    .iter()
                    .find(|winner| winner.user == user)
                    .map_or(states[user], |w| after(w))
                    .address
            };
            after(wish).address != states[wish.user].address
                && (0..USERS)
                    .any(|user| user != wish.user && address_of(user) == after(wish).address)
        };
        while let Some(loser) = winners.iter().position(|wish| blocked(wish, &winners)) {
            winners.remove(loser);
        }

        let all_fail = json!(vec![Value::Null; self.wishes.len()]);
        if winners
            .iter()
            .filter(|wish| !after(wish).has_access_of(states[wish.user]))
            .count()
            > self.max_access_changes
        {
            return (all_fail, json!("maxAccessChanges"));
        } else if winners
            .iter()
            .filter(|wish| after(wish) != states[wish.user])
            .count()
            > self.max_changes
        {
            return (all_fail, json!("maxChanges"));
        } else if self.wishes.len() - winners.len() > self.max_failures {
            return (all_fail, json!("maxFailures"));
        }
        let outcome = |wish: &Wish| {
            winners.iter().find(|winner| winner.user == wish.user)?;
            let (before, after) = (states[wish.user], wish.applied_to(states[wish.user]));
            states[wish.user] = State {
                version: before.version + u64::from(before != after),
                ..after
            };
            let fields = [
                ("email", before.address != after.address),
                ("lockedOut", before.locked != after.locked),
                ("roles", before.roles != after.roles),
            ];
            Some(
                fields
                    .into_iter()
                    .filter(|(_, changed)| *changed)
                    .map(|(name, _)| name)
                    .collect::<Vec<_>>(),
            )
        };
        (self.wishes.iter().map(outcome).collect(), Value::Null)
    }
}

/// The table has these users, and one history entry for each change of access so far.
async fn assert_stored(app: &App, states: &[State], before: &[State], entries: &mut Vec<String>) {
    let items = app.table.assert_consistent().await;
    for (n, state) in states.iter().enumerate() {
        let mut access = json!({});
        if state.locked != before[n].locked {
            access["lockedOut"] = json!({"old": before[n].locked, "new": state.locked});
        }
        if state.roles != before[n].roles {
            access["roles"] =
                json!({"old": role_names(before[n].roles), "new": role_names(state.roles)});
        }
        if access != json!({}) {
            entries.push(json!([format!("u{n}"), state.version, access]).to_string());
        }
        let stored = &items[&format!("USER#u{n}")];
        assert_eq!(
            json!([
                stored["email"],
                stored["lockedOut"],
                stored.get("roles").unwrap_or(&json!([])),
                stored["version"]
            ]),
            json!([
                email(state.address),
                state.locked,
                role_names(state.roles),
                state.version
            ])
        );
    }
    let brief =
        |entry: &Value| json!([entry["userName"], entry["version"], entry["access"]]).to_string();
    let mut stored: Vec<String> = app.table.entries().await.iter().map(brief).collect();
    stored.sort();
    entries.sort();
    assert_eq!(stored, *entries);
}

fn first_states() -> Vec<State> {
    (0..USERS)
        .map(|address| State {
            address,
            locked: false,
            roles: 0,
            version: 1,
        })
        .collect()
}

#[tokio::test]
async fn random_batches_on_a_flaky_table_match_the_model() {
    let mut seen = String::new();
    for seed in 0..4 {
        let (mut rng, mut states) = (fastrand::Rng::with_seed(seed), first_states());
        let mut app = App::with_users(USERS).await;
        let mut entries = Vec::new();
        for round in 0..40 {
            let (batch, before) = (Batch::random(&mut rng, &states), states.clone());
            if round % 4 == 0 {
                let killed = app
                    .kill_after(rng.usize(1..=2), &queried(&batch.query(), batch.records()))
                    .await;
                seen += if killed { "killed" } else { "" };
                batch.model(&mut states);
                // Each user is as before, or as the whole request would have left it.
                for (n, state) in states.iter_mut().enumerate() {
                    if app.table.user(&format!("u{n}")).await["version"] == before[n].version {
                        *state = before[n];
                    }
                }
                assert_stored(&app, &states, &before, &mut entries).await;
                continue;
            }
            app.proxy.be_flaky(0.3, rng.u64(..));
            let answer = app.put_with(&batch.query(), batch.records()).await;
            let found = (answer.changed(), answer.body["held"]["limit"].clone());
            assert_eq!(found, batch.model(&mut states), "seed {seed}: {batch:?}");
            assert!(
                answer
                    .failures()
                    .iter()
                    .all(|failure| failure["retryable"].is_null())
            );
            assert_stored(&app, &states, &before, &mut entries).await;
            seen += &format!("{}{}", answer.codes(), found.1);
        }
        assert_eq!(app.history(&[]).await.len(), entries.len());
        assert_eq!(app.check_history().await.stderr, READING);
    }
    for case in [
        "killed",
        "stale",
        "emailTaken",
        "emailContested",
        "duplicateField",
        "maxAccessChanges",
        "maxChanges",
        "maxFailures",
    ] {
        assert!(seen.contains(case), "no batch met {case}");
    }
}

/// Between a request's first read and its writes, a rival locks users or gives them a role. Some
/// replies are lost.
#[tokio::test]
async fn limits_and_role_lists_hold_beside_a_rival_and_lost_replies() {
    const RIVALS_ROLE: &str = "Certification:Approver";
    let mut statuses_with_holds = Vec::new();
    for seed in 0..24 {
        let mut rng = fastrand::Rng::with_seed(seed);
        let mut app = App::with_users(USERS).await;
        let grants: Vec<bool> = (0..USERS).map(|_| rng.u8(..4) == 0).collect();
        let rival_locks: Vec<bool> = (0..USERS).map(|_| rng.u8(..3) > 0).collect();
        let max_access_changes = grants.iter().filter(|grants| **grants).count() + rng.usize(..3);
        let records = each(USERS, |n| {
            let added = roles(if grants[n] { &["Close:Admin"] } else { &[] });
            with(
                with_phone(n),
                json!({"lockedOut": false, "addRoles": added}),
            )
        });

        let (locks, lossy) = (rival_locks.clone(), rng.bool());
        let raced = Arc::new(tokio::sync::OnceCell::new());
        let has_lost_one = Arc::new(AtomicBool::new(!lossy));
        app.proxy.intercept(move |call| {
            let (locks, raced, has_lost_one) = (locks.clone(), raced.clone(), has_lost_one.clone());
            async move {
                if !call.is_write() {
                    return call.forward().await;
                }
                let race = async {
                    for key in (0..USERS)
                        .filter(|n| locks[*n])
                        .map(|n| format!("USER#u{n}"))
                    {
                        call.table
                            .set(&key, "lockedOut", json!({"BOOL": true}))
                            .await;
                        call.table
                            .set(&key, "roles", json!({"SS": [RIVALS_ROLE]}))
                            .await;
                        call.table.set(&key, "version", json!({"N": "2"})).await;
                    }
                };
                raced.get_or_init(|| race).await;
                let reply = call.forward().await;
                if has_lost_one.swap(true, SeqCst) {
                    reply
                } else {
                    Reply::Dropped
                }
            }
        });
        let query = format!("maxAccessChanges={max_access_changes}&maxChanges={USERS}");
        let answer = app.function.invoke(&queried(&query, records)).await;

        assert!(
            app.table.entries().await.len() <= max_access_changes,
            "seed {seed}"
        );
        for (n, result) in answer.results().into_iter().enumerate() {
            let (written, stored) = (result.is_ok(), app.table.user(&format!("u{n}")).await);
            let expected = [
                (RIVALS_ROLE, rival_locks[n]),
                ("Close:Admin", grants[n] && written),
            ];
            let expected: Vec<&str> = expected
                .iter()
                .filter(|(_, has_it)| *has_it)
                .map(|(role, _)| *role)
                .collect();
            assert_eq!(
                *stored.get("roles").unwrap_or(&json!([])),
                json!(expected),
                "seed {seed}"
            );
            assert_eq!(
                stored["lockedOut"],
                rival_locks[n] && !written,
                "seed {seed}"
            );
            assert_eq!(stored["phoneNumber"].is_string(), written, "seed {seed}");
            if !written {
                assert_eq!(answer.codes()[n], json!(["held"]), "seed {seed}");
                statuses_with_holds.push(answer.status);
            }
        }
    }
    assert!(
        statuses_with_holds.contains(&200) && statuses_with_holds.contains(&409),
        "{statuses_with_holds:?}"
    );
}

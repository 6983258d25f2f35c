//! Random runs of `update`, through kills, lost and repeated requests, other writers and reruns. No
//! old value is dropped, and after the undo file each user is either back, or named with exit 1.

use std::collections::{BTreeMap, BTreeSet};

use fastrand::Rng;
use serde_json::{Value, json};

use crate::{support::*, usersctl::history::change};

const USERS: usize = 4;
const FIELDS: [&str; 4] = ["phoneNumber", "departmentId", "lockedOut", "roles"];

/// By user and field.
type Values = BTreeMap<(String, &'static str), Value>;

async fn stored(stack: &Stack) -> Values {
    let items = stack.app.table.items().await;
    let mut values = Values::new();
    for name in (0..USERS).map(|n| format!("u{n}")) {
        for field in FIELDS {
            values.insert(
                (name.clone(), field),
                items[&format!("USER#{name}")][field].clone(),
            );
        }
    }
    values
}

fn random_changes(rng: &mut Rng) -> Value {
    let role = rng.choice(["Close:Admin", "Close:CloseAdmin"]).unwrap();
    let changes = [
        json!({"phoneNumber": rng.u8(..3).to_string()}),
        json!({"departmentId": rng.choice([None, Some("ENG"), Some("SALES")])}),
        json!({"lockedOut": rng.bool()}),
        json!({"roles": roles(&[role])}),
    ];
    changes
        .into_iter()
        .filter(|_| rng.bool())
        .fold(json!({}), with)
}

struct Model {
    stack: Stack,
    rng: Rng,
    /// What each of the run's writes has replaced, oldest first.
    replaced: Vec<((String, &'static str), Value)>,
}

impl Model {
    async fn let_others_write(&mut self) {
        while self.rng.u8(..5) < 2 {
            let name = format!("u{}", self.rng.usize(..USERS));
            change(
                &mut self.stack.app,
                "helpdesk",
                &name,
                random_changes(&mut self.rng),
            )
            .await;
        }
    }

    async fn release(&mut self, write: PausedWrite) {
        self.let_others_write().await;
        let fates = [
            Fate::Forward,
            Fate::Repeat,
            Fate::LoseReply,
            Fate::Answer(502),
        ];
        let fate = self.rng.choice(fates).unwrap();
        let before = stored(&self.stack).await;
        write.release(fate).await;
        let after = stored(&self.stack).await;
        self.replaced.extend(
            before
                .into_iter()
                .filter(|(place, old)| after[place] != *old),
        );
    }

    /// Starts the command again after each kill, or gives up. A killed command's request still
    /// arrives.
    async fn run(&mut self, file: &str, undo_file: &str) {
        let mut writes = self.stack.gateway.pause_writes();
        let start = |stack: &Stack| {
            Started::of(stack.update_command(file, &["--yes", "--undo-file", undo_file]))
        };
        let mut started = start(&self.stack);
        loop {
            let write = tokio::select! {
                write = writes.recv() => write.unwrap(),
                () = started.wait_for_exit() => return,
            };
            if self.rng.bool() {
                self.release(write).await;
                continue;
            }
            started.kill().await;
            self.release(write).await;
            self.let_others_write().await;
            if self.rng.u8(..6) == 0 {
                return;
            }
            started = start(&self.stack);
        }
    }
}

/// As a record spells a stored value.
fn spelt(field: &str, stored: &Value) -> Value {
    if field != "roles" {
        return stored.clone();
    }
    let names = stored.as_array().into_iter().flatten();
    roles(&names.map(|role| role.as_str().unwrap()).collect::<Vec<_>>())
}

#[tokio::test]
async fn no_old_value_is_dropped_and_each_user_is_back_or_named() {
    let mut model = Model {
        stack: Stack::with_users(USERS).await,
        rng: Rng::with_seed(1),
        replaced: Vec::new(),
    };
    let mut seen = BTreeSet::new();
    for round in 0..40 {
        let records = each(USERS, |n| {
            with(
                json!({"userName": format!("u{n}")}),
                random_changes(&mut model.rng),
            )
        });
        let undo_file = format!("undo{round}.json");
        model.run(&records.to_string(), &undo_file).await;
        let (stack, replaced) = (&model.stack, std::mem::take(&mut model.replaced));
        if replaced.is_empty() {
            continue;
        }

        let saved: Vec<Value> = serde_json::from_str(&stack.read(&undo_file)).unwrap();
        for ((name, field), old) in &replaced {
            let has_it = |record: &Value| {
                record["userName"] == *name && record.get(field) == Some(&spelt(field, old))
            };
            assert!(
                saved.iter().any(has_it),
                "round {round}: {name} had {field} {old}: {saved:?}"
            );
        }

        let mut expected = stored(stack).await;
        expected.extend(replaced.iter().rev().cloned());
        let undone = stack.update(stack.read(&undo_file), &["--yes"]).await;
        let failures = undone.stdout.split_once("ailures").unwrap_or_default().1;
        for (place, value) in stored(stack).await {
            let is_named = !undone.succeeded() && failures.contains(&format!(", {}: ", place.0));
            assert!(
                is_named || value == expected[&place],
                "round {round}: {place:?} is {value}: {undone:?}"
            );
        }
        seen.insert(
            match (undone.succeeded(), failures.contains("more than once")) {
                (true, _) => "all back",
                (_, true) => "written twice",
                _ => "changed since",
            },
        );
    }
    assert_eq!(seen.len(), 3, "{seen:?}");
}

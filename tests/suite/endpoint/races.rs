//! Requests that overlap, each on its own instance of the function.

use std::sync::{
    Arc,
    atomic::{AtomicUsize, Ordering::SeqCst},
};

use futures_util::future::join_all;
use serde_json::{Value, json};
use tokio::sync::Barrier;

use crate::support::*;

/// Holds each request's first write until all have read, so that they always collide.
pub async fn collide(app: &App, requests: &[Value]) -> Vec<Answer> {
    let (count, arrived, barrier) = (
        requests.len(),
        AtomicUsize::new(0),
        Arc::new(Barrier::new(requests.len())),
    );
    app.proxy.intercept(move |call| {
        let barrier =
            (call.is_write() && arrived.fetch_add(1, SeqCst) < count).then(|| barrier.clone());
        async move {
            if let Some(barrier) = barrier {
                barrier.wait().await;
            }
            call.forward().await
        }
    });
    let answers = join_all(
        requests
            .iter()
            .map(|records| async move { app.instance(&[]).await.invoke(&event(records)).await }),
    )
    .await;
    app.table.assert_consistent().await;
    answers
}

#[tokio::test]
async fn of_eight_requests_for_one_address_exactly_one_gets_it() {
    let app = App::with_users(8).await;
    let answers = collide(&app, &(0..8).map(|n| taking(n, 99)).collect::<Vec<_>>()).await;
    assert_eq!(
        answers.iter().filter(|answer| answer.status == 200).count(),
        1
    );
    let winner = answers
        .iter()
        .position(|answer| answer.status == 200)
        .unwrap();
    for (n, answer) in answers.iter().enumerate() {
        let stored = app.table.user(&format!("u{n}")).await;
        if answer.status == 200 {
            assert_eq!(stored["email"], email(99));
        } else {
            assert_eq!(
                answer.messages(),
                json!([[taken_by(&format!("u{winner}"))]])
            );
            assert_eq!(
                (&stored["email"], &stored["version"]),
                (&json!(email(n)), &json!(1))
            );
        }
    }
}

#[tokio::test]
async fn one_swap_sent_twice_at_once_happens_once() {
    let app = App::with_users(2).await;
    let answers = collide(
        &app,
        &[
            json!([taking(0, 1), taking(1, 0)]),
            json!([taking(1, 0), taking(0, 1)]),
        ],
    )
    .await;
    let mut changed: Vec<String> = answers
        .iter()
        .map(|answer| answer.changed().to_string())
        .collect();
    changed.sort();
    assert_eq!(changed, [r#"[["email"],["email"]]"#, "[[],[]]"]);
    assert_eq!(app.table.user("u0").await["email"], email(1));
}

#[tokio::test]
async fn opposite_rotations_at_once_end_as_one_after_the_other() {
    let app = App::with_users(3).await;
    for answer in collide(
        &app,
        &[
            each(3, |n| taking(n, (n + 1) % 3)),
            each(3, |n| taking(n, (n + 2) % 3)),
        ],
    )
    .await
    {
        assert_eq!(answer.changed(), json!([["email"], ["email"], ["email"]]));
    }
    let items = app.table.items().await;
    let turned_by = |step: usize| {
        (0..3).all(|n| items[&format!("USER#u{n}")]["email"] == email((n + step) % 3))
    };
    assert!(turned_by(1) || turned_by(2));
}

#[tokio::test]
async fn changes_to_different_fields_of_the_same_users_all_last() {
    let app = App::with_users(20).await;
    let changes = [
        ("phoneNumber", json!("1")),
        ("departmentId", json!("ENG")),
        ("locationId", json!("CON")),
        ("lockedOut", json!(true)),
    ];
    let requests = changes
        .clone()
        .map(|(field, value)| each(20, |n| with(user(n), json!({field: value}))));
    for (answer, (field, _)) in collide(&app, &requests).await.iter().zip(&changes) {
        assert_eq!(answer.changed(), json!(vec![[field]; 20]));
    }
    for n in 0..20 {
        let stored = app.table.user(&format!("u{n}")).await;
        assert!(
            changes.iter().all(|(field, value)| stored[field] == *value),
            "{stored}"
        );
        assert_eq!(stored["version"], 5);
    }
}

#[tokio::test]
async fn the_audit_shows_the_value_that_was_really_replaced() {
    for address in [0, 9] {
        let mut app = App::with_users(1).await;
        let mut rival = app.instance(&[]).await;
        let role = |value| json!({"roles": [{"type": "Close", "value": value}]});
        app.proxy.intercept_first_write(move |call| async move {
            rival
                .invoke(&event(with(user(0), role("Admin"))))
                .await
                .assert_all_succeeded();
            call.forward().await
        });
        app.function
            .invoke(&event(with(taking(0, address), role("CloseAdmin"))))
            .await
            .assert_all_succeeded();
        let replaced = json!({"old": ["Close:Admin"], "new": ["Close:CloseAdmin"]});
        assert_eq!(
            app.function.logged("user changed")[0]["access"]["roles"],
            replaced
        );
    }
}

#[tokio::test]
async fn a_user_deleted_between_read_and_write_stays_deleted() {
    for records in [each(2, with_phone), each(2, |n| taking(n, n + 10))] {
        let mut app = App::with_users(2).await;
        app.proxy.intercept_first_write(|call| async move {
            call.table.delete("USER#u0").await;
            call.table.delete("EMAIL#u0@example.com").await;
            call.forward().await
        });
        assert_eq!(
            app.function.invoke(&event(records)).await.messages(),
            json!([["userName does not match any user."], []])
        );
        assert!(!app.table.assert_consistent().await.contains_key("USER#u0"));
    }
}

#[tokio::test]
async fn a_user_replaced_between_read_and_write_is_read_again() {
    let mut app = App::with_users(1).await;
    app.proxy.intercept_first_write(|call| async move {
        call.table
            .set("USER#u0", "id", json!({"S": "successor"}))
            .await;
        call.forward().await
    });
    assert_eq!(
        app.function.invoke(&event(with_phone(0))).await.successes()[0]["id"],
        "successor"
    );
}

#[tokio::test]
async fn a_write_between_the_two_reads_causes_no_false_failure() {
    let mut app = App::with_users(2).await;
    let mut rival = app.instance(&[]).await;
    let is_claim_read = |call: &Call| call.operation == "BatchGetItem" && call.mentions("EMAIL#");
    app.proxy
        .intercept_first(is_claim_read, move |call| async move {
            rival
                .invoke(&event(taking(1, 7)))
                .await
                .assert_all_succeeded();
            call.forward().await
        });
    // u1 took address 7 meanwhile, but this request moves it on, so u0 may have it.
    app.function
        .invoke(&event(json!([taking(0, 7), taking(1, 8)])))
        .await
        .assert_all_succeeded();
    app.table.assert_consistent().await;
}

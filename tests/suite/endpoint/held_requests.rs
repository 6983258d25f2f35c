//! `maxAccessChanges`, `maxChanges` and `maxFailures`.

use serde_json::{Value, json};

use crate::support::*;

fn locked(n: usize) -> Value {
    with(user(n), json!({"lockedOut": true}))
}

#[tokio::test]
async fn a_held_request_writes_nothing_and_shows_who_would_be_hit() {
    let mut app = App::with_users(5).await;
    let granted = with(
        taking(1, 9),
        json!({"roles": [{"type": "Close", "value": "Admin"}]}),
    );
    let records = json!([locked(0), granted, with_phone(2), user(3), locked(7)]);
    let answer = app.put_with("maxAccessChanges=1", records.clone()).await;

    assert_eq!(
        (answer.status, &answer.body["successCount"]),
        (409, &json!(0))
    );
    assert_eq!(
        answer.body["held"],
        json!({"limit": "maxAccessChanges", "allowed": 1, "found": 2})
    );
    assert_eq!(
        (
            &answer.body["accessChanges"],
            &answer.body["maxAccessChanges"]
        ),
        (&json!(2), &json!(1))
    );
    assert_eq!(
        answer.codes(),
        json!([
            ["held"],
            ["held"],
            ["held"],
            ["held"],
            ["userNotFound userName"]
        ])
    );
    let access: Value = answer
        .failures()
        .iter()
        .map(|failure| failure["access"].clone())
        .collect();
    let expected = json!([{"lockedOut": {"old": false, "new": true}}, {"roles": {"old": [], "new": ["Close:Admin"]}}, null, null, null]);
    assert_eq!(access, expected);
    assert!(
        answer.messages()[0][0]
            .as_str()
            .unwrap()
            .ends_with("send it again with ?maxAccessChanges=2.")
    );
    assert_eq!(
        app.proxy.take_calls().len(),
        2,
        "the users, the new address, and nothing else"
    );

    let dry = app
        .function
        .invoke(&queried("maxAccessChanges=1&dryRun=true", &records))
        .await;
    assert_eq!(
        (dry.status, dry.body),
        (409, with(answer.body, json!({"dryRun": true})))
    );
    assert_eq!(
        app.put_with("maxAccessChanges=2", records)
            .await
            .successes()
            .len(),
        4
    );
}

#[tokio::test]
async fn the_query_overrides_the_variable_either_way_and_the_log_says_so() {
    let app = App::with_users(3).await;
    let mut function = app.instance(&[("MAX_ACCESS_CHANGES", "2")]).await;
    for (query, users, status) in [
        ("", 3, 409),
        ("maxAccessChanges=0", 1, 409),
        ("maxAccessChanges=3", 3, 200),
    ] {
        assert_eq!(
            function
                .invoke(&queried(query, each(users, locked)))
                .await
                .status,
            status
        );
    }
    let logged = function.logged("request finished");
    let logged: Value = logged
        .iter()
        .map(|line| {
            json!([
                line["maxAccessChanges"],
                line["overriddenMaxAccessChanges"],
                line["held"]["found"]
            ])
        })
        .collect();
    assert_eq!(logged, json!([[2, null, 3], [0, 2, 1], [3, 2, null]]));
}

#[tokio::test]
async fn max_failures_of_0_is_all_or_none() {
    let mut app = App::with_users(3).await;
    let records = json!([with_phone(0), taking(1, 2)]);
    let answer = app.put_with("maxFailures=0", records.clone()).await;
    assert_eq!(
        answer.body["held"],
        json!({"limit": "maxFailures", "allowed": 0, "found": 1})
    );
    assert_eq!(
        (answer.codes(), answer.body.get("maxAccessChanges")),
        (json!([["held"], ["emailTaken email"]]), None)
    );
    assert_eq!(
        app.put_with("maxFailures=1", records).await.changed(),
        json!([["phoneNumber"], null])
    );
}

#[tokio::test]
async fn a_request_that_has_begun_to_write_is_not_held_by_a_later_race() {
    let mut app = App::with_users(2).await;
    app.proxy.intercept_first_write(|call| async move {
        call.table
            .set("USER#u1", "version", json!({"N": "2"}))
            .await;
        call.forward().await
    });
    let records = each(2, |n| {
        with(with_phone(n), json!({"expect": {"version": 1}}))
    });
    let answer = app
        .function
        .invoke(&queried("maxFailures=0", records))
        .await;
    assert_eq!(
        (answer.status, answer.codes()),
        (200, json!([[], ["stale expect.version"]]))
    );
}

#[tokio::test]
async fn a_partly_applied_request_can_be_sent_again_under_the_same_limits() {
    let mut app = App::with_users(4).await;
    let records = each(4, |n| with(locked(n), json!({"expect": {"version": 1}})));
    app.put(json!([records[0], records[2]]))
        .await
        .assert_all_succeeded();
    let answer = app
        .put_with("maxAccessChanges=4&maxFailures=0", records)
        .await;
    assert_eq!(
        answer.changed(),
        json!([[], ["lockedOut"], [], ["lockedOut"]])
    );
}

#[tokio::test]
async fn access_shrinks_to_nothing_where_the_answer_would_pass_6_mb() {
    let names = each(40, |n| json!(format!("{n}{}", "r".repeat(200))));
    let roles = each(40, |n| json!({"type": "Close", "value": names[n]}));
    let users = each(1000, |n| with(user(n), json!({"roles": roles})));
    let mut app =
        App::with_directory(&json!({"catalog": {"roles": {"Close": names}}, "users": users})).await;
    let stripped = |count| {
        each(1000, |n| {
            if n < count {
                with(user(n), json!({"roles": []}))
            } else {
                user(n)
            }
        })
    };

    let few = app
        .function
        .invoke(&queried("dryRun=true", stripped(10)))
        .await;
    assert_eq!(
        few.successes()[0]["access"]["roles"]["old"]
            .as_array()
            .unwrap()
            .len(),
        40
    );
    let all = app
        .function
        .invoke(&queried("dryRun=true", stripped(1000)))
        .await;
    let held = app
        .function
        .invoke(&queried("maxAccessChanges=1", stripped(1000)))
        .await;
    assert_eq!(
        (&all.successes()[0]["access"], &held.failures()[0]["access"]),
        (&json!({}), &json!({}))
    );
}

#[tokio::test]
async fn max_changes_counts_users_changed_in_any_field() {
    let app = App::with_users(3).await;
    let mut function = app.instance(&[("MAX_CHANGES", "1")]).await;
    let records = json!([with_phone(0), taking(1, 9), user(2)]);
    let held = function.invoke(&event(&records)).await;
    assert_eq!(
        held.body["held"],
        json!({"limit": "maxChanges", "allowed": 1, "found": 2})
    );
    assert!(
        held.messages()[0][0]
            .as_str()
            .unwrap()
            .ends_with("send it again with ?maxChanges=2.")
    );
    assert_eq!(app.proxy.take_writes().len(), 0);

    let passed = function.invoke(&queried("maxChanges=2", &records)).await;
    assert_eq!(
        (passed.status, &passed.body["maxChanges"]),
        (200, &json!(2))
    );
    assert_eq!(
        function.logged("request finished")[1]["overriddenMaxChanges"],
        1
    );
}

/// While the first write is on its way, someone locks these users.
pub fn lock_during_first_write(app: &App, users: std::ops::Range<usize>) {
    app.proxy.intercept_first_write(|call| async move {
        for n in users {
            call.table
                .set(&format!("USER#u{n}"), "lockedOut", json!({"BOOL": true}))
                .await;
            call.table
                .set(&format!("USER#u{n}"), "version", json!({"N": "2"}))
                .await;
        }
        call.forward().await
    });
}

pub fn unlocked_with_phone(n: usize) -> Value {
    with(with_phone(n), json!({"lockedOut": false}))
}

#[tokio::test]
async fn a_race_cannot_take_a_request_past_its_limit() {
    for (locked, status, changed) in [(0..10, 409, 0), (2..10, 200, 2)] {
        let mut app = App::with_users(11).await;
        lock_during_first_write(&app, locked.clone());
        let records = each(11, |n| {
            if n < 10 {
                unlocked_with_phone(n)
            } else {
                user(n)
            }
        });
        let answer = app
            .function
            .invoke(&queried("maxAccessChanges=5", records))
            .await;
        assert_eq!(answer.status, status);
        for n in 0..10 {
            let stored = app.table.user(&format!("u{n}")).await;
            assert_eq!(stored["lockedOut"], locked.contains(&n));
            assert_eq!(stored["phoneNumber"].is_string(), n < changed);
            assert_eq!(
                answer.codes()[n],
                if n < changed {
                    json!([])
                } else {
                    json!(["held"])
                }
            );
        }
        let message = answer.messages()[9][0].to_string();
        assert_eq!(
            message.contains("Nothing was written"),
            status == 409,
            "{message}"
        );
    }
}

#[tokio::test]
async fn a_write_that_is_not_confirmed_counts_against_the_limit() {
    let mut app = App::with_users(2).await;
    let earlier_writes = std::sync::atomic::AtomicUsize::new(0);
    app.proxy.intercept(move |call| {
        let is_first_round =
            call.is_write() && earlier_writes.fetch_add(1, std::sync::atomic::Ordering::SeqCst) < 2;
        async move {
            if !is_first_round {
                return call.forward().await;
            }
            if call.is_transaction() {
                // The lock of u0 is made, and so many writes follow that the table cannot tell.
                call.forward().await;
                call.table
                    .set("USER#u0", "version", json!({"N": "40"}))
                    .await;
                call.table
                    .set("USER#u0", "recentWrites", json!({"S": "others00"}))
                    .await;
                return Reply::Dropped;
            }
            call.table
                .set("USER#u1", "lockedOut", json!({"BOOL": true}))
                .await;
            call.table
                .set("USER#u1", "version", json!({"N": "2"}))
                .await;
            call.forward().await
        }
    });
    let answer = app
        .function
        .invoke(&queried(
            "maxAccessChanges=1",
            json!([locked(0), unlocked_with_phone(1)]),
        ))
        .await;
    assert_eq!(
        (answer.status, answer.codes()),
        (200, json!([[], ["held"]]))
    );
    assert_eq!(app.table.user("u1").await["lockedOut"], true);
}

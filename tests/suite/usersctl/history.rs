//! The history of access, and `usersctl history`.

use serde_json::{Value, json};

use crate::support::*;

pub fn role(value: &str) -> Value {
    json!({"roles": [{"type": "Close", "value": value}]})
}

pub async fn change(app: &mut App, caller: &str, name: &str, changes: Value) {
    let token = KEY.sign(&with(claims(), json!({"sub": caller})));
    let request = queried("partial=true", with(json!({"userName": name}), changes));
    app.function
        .invoke(&with(
            request,
            json!({"headers": {"authorization": format!("Bearer {token}")}}),
        ))
        .await
        .assert_all_succeeded();
}

pub async fn delete(app: &App, n: usize) {
    app.table.delete(&format!("USER#u{n}")).await;
    app.table.delete(&format!("EMAIL#{}", email(n))).await;
}

fn ring(step: usize, value: &str) -> Value {
    each(50, |n| with(taking(n, (n + step) % 50), role(value)))
}

#[tokio::test]
async fn a_change_of_access_and_a_creation_with_access_each_have_one_entry() {
    let admin = with(
        user(2),
        json!({"id": "id-2", "updatedBy": "earlier", "userAccess": {"accessComplete": true}}),
    );
    let mut app = App::with_users(2).await;
    app.import(json!({"users": [admin]}).to_string())
        .await
        .expect_success();
    let records = json!([with(with_phone(0), role("Admin")), with_phone(1)]);
    app.function.invoke(&queried("dryRun=true", &records)).await;
    app.function
        .invoke(&queried("maxAccessChanges=0", &records))
        .await;
    app.proxy.take_calls();
    let answer = app.put(records.clone()).await;
    let mut calls: Vec<_> = app
        .proxy
        .take_writes()
        .iter()
        .map(|call| (call.is_transaction(), call.parts().len()))
        .collect();
    calls.sort();
    assert_eq!(
        calls,
        [(false, 1), (true, 2)],
        "one write unit for a profile, and at most four with access"
    );
    app.put(records).await;

    let entries = app.history(&[]).await;
    let created = json!({
        "at": entries[0]["at"], "by": "usersctl", "requestId": entries[0]["requestId"], "userId": "id-2", "userName": "u2",
        "version": 1, "access": {"userAccess.accessComplete": {"old": false, "new": true}},
    });
    let changed = json!({
        "at": entries[1]["at"], "by": "hr-sync", "requestId": "request-1", "userId": "id-0", "userName": "u0",
        "version": 2, "access": answer.successes()[0]["access"],
    });
    assert_eq!(entries, [created, changed]);
    let items = app.table.items().await;
    assert_eq!(
        entries[1]["at"].as_str().unwrap()[..19],
        items["USER#u0"]["updatedAt"].as_str().unwrap()[..19]
    );
    let stored = json!(
        items
            .iter()
            .filter(|(key, _)| key.starts_with("HISTORY#"))
            .collect::<Vec<_>>()
    )
    .to_string();
    assert!(
        ["@", "555-", "First", "User "]
            .iter()
            .all(|private| !stored.contains(private)),
        "{stored}"
    );
}

#[tokio::test]
async fn rings_of_50_and_long_chains_keep_their_entries_on_a_flaky_table() {
    let mut app = App::with_users(150).await;
    app.proxy.be_flaky(0.4, 5);
    for (step, value) in [(1, "Admin"), (2, "CloseAdmin")] {
        let chain = (50..150).map(|n| with(taking(n, n + step), role(value)));
        app.put(
            ring(step, value)
                .as_array()
                .unwrap()
                .iter()
                .cloned()
                .chain(chain)
                .collect(),
        )
        .await
        .assert_all_succeeded();
    }
    assert_eq!(app.table.entries().await.len(), 300);
    assert_eq!(app.history(&[]).await.len(), 300);
    app.check_history().await.expect_success();
}

#[tokio::test]
async fn a_full_ring_killed_at_any_step_has_its_entries_and_the_next_ring_keeps_them() {
    // The transaction, the first copy, the last copy, and the first removal.
    for writes in [1, 2, 51, 52] {
        let mut app = App::with_users(50).await;
        assert!(app.kill_after(writes, &event(ring(1, "Admin"))).await);
        assert_eq!(app.history(&[]).await.len(), 50);
        app.check_history().await.expect_success();

        app.put(ring(2, "CloseAdmin")).await.assert_all_succeeded();
        assert_eq!(app.table.entries().await.len(), 100);
        assert!(
            app.table
                .items()
                .await
                .values()
                .all(|item| item.get("parkedEntry").is_none())
        );
    }
}

#[tokio::test]
async fn of_racing_changes_each_entry_starts_where_the_last_ended() {
    let app = App::with_users(1).await;
    crate::endpoint::races::collide(
        &app,
        &["Admin", "CloseAdmin", "Admin"].map(|value| with(user(0), role(value))),
    )
    .await;
    let entries = app.history(&[]).await;
    assert_eq!(app.table.user("u0").await["version"], entries.len() + 1);
    assert!(
        entries
            .windows(2)
            .all(|pair| pair[0]["access"]["roles"]["new"] == pair[1]["access"]["roles"]["old"])
    );
}

#[tokio::test]
async fn a_user_created_again_with_the_same_id_has_a_history_of_its_own() {
    let mut app = App::with_users(1).await;
    for _ in 0..2 {
        change(&mut app, "hr-sync", "u0", role("Admin")).await;
        delete(&app, 0).await;
        app.import(directory(1).to_string()).await.expect_success();
        assert_eq!(app.check_history().await.stderr, READING);
    }
    assert_eq!(
        app.history(&[])
            .await
            .iter()
            .map(|entry| entry["version"].clone())
            .collect::<Value>(),
        json!([2, 2])
    );
    let undo = Run::of(app.usersctl(&["undo", "--by", "hr-sync"])).await;
    assert!(
        undo.stdout == "[]\n"
            && undo
                .stderr
                .contains("left alone: u0: the user that was changed has been deleted"),
        "{undo:?}"
    );

    // Even between a request's read and its write.
    app.proxy.intercept_first_write(|call| async move {
        call.table
            .set("USER#u0", "recentWrites", json!({"S": "reborn00"}))
            .await;
        call.table
            .set("USER#u0", "roles", json!({"SS": ["Close:CloseAdmin"]}))
            .await;
        call.forward().await
    });
    change(&mut app, "hr-sync", "u0", role("Admin")).await;
    assert_eq!(
        app.history(&[]).await[2]["access"]["roles"]["old"],
        json!(["Close:CloseAdmin"])
    );
}

#[tokio::test]
async fn check_finds_a_direct_edit_until_it_is_put_right() {
    let mut app = App::with_users(2).await;
    app.table
        .set("USER#u0", "roles", json!({"SS": ["Close:Admin"]}))
        .await;
    let both = json!({"roles": [role("Admin")["roles"][0], role("CloseAdmin")["roles"][0]]});
    for later in [json!({}), json!({"lockedOut": true}), both] {
        change(&mut app, "hr-sync", "u0", later).await;
        let run = app
            .check_history()
            .await
            .expect_failure("changed outside the endpoint");
        let found = "u0: with no entry, gains Close:Admin\n\
                     Checked 2 users in the table users-test in us-east-1: 1 with access that the history does not explain.\n";
        assert_eq!(run.stdout, found);
    }
    change(&mut app, "hr-sync", "u0", role("CloseAdmin")).await;
    let run = app.check_history().await;
    assert!(
        run.succeeded()
            && run.stderr.starts_with(&format!(
                "{READING}warning: u0: access was changed with no entry before"
            )),
        "{run:?}"
    );
}

#[tokio::test]
async fn entries_too_large_to_share_an_item_and_a_history_item_that_fails_lose_nothing() {
    let names = each(100, |n| json!(format!("{n}{}", "r".repeat(200))));
    let roles = json!({"roles": each(100, |n| json!({"type": "Close", "value": names[n]}))});
    let mut app = App::with_directory(&with(
        directory(90),
        json!({"catalog": {"roles": {"Close": names}}}),
    ))
    .await;
    let ring_and_others = each(90, |n| {
        with(
            if n < 40 {
                taking(n, (n + 1) % 40)
            } else {
                user(n)
            },
            roles.clone(),
        )
    });
    app.put(ring_and_others).await.assert_all_succeeded();

    for (reason, locked) in [("ThrottlingError", true), ("ValidationError", false)] {
        app.proxy.intercept_first_write(move |call| async move {
            call.fail_parts(|part| part.to_string().contains("HISTORY#").then_some(reason))
                .await
        });
        app.put(each(5, |n| {
            with(user(n + 40), json!({"lockedOut": locked, "roles": []}))
        }))
        .await
        .assert_all_succeeded();
    }
    assert_eq!(app.table.entries().await.len(), 100);
    app.check_history().await.expect_success();
}

#[tokio::test]
async fn check_counts_apart_the_users_that_it_cannot_check_and_names_those_with_access() {
    let app = App::with_users(3).await;
    for key in ["USER#u1", "USER#u2"] {
        app.table
            .call(
                "UpdateItem",
                json!({"Key": {"pk": {"S": key}}, "UpdateExpression": "REMOVE createdMark"}),
            )
            .await;
    }
    app.table
        .set("USER#u2", "roles", json!({"SS": ["Close:Admin"]}))
        .await;
    let run = app.check_history().await;
    assert_eq!(
        run.stderr,
        format!("{READING}warning: u2 cannot be checked, and has Close:Admin\n")
    );
    let totals = "Checked 1 user in the table users-test in us-east-1: 0 with access that the history does not explain.\n\
                  2 other users could not be checked, having no history; 1 with access.\n";
    assert_eq!(run.expect_success(), totals);
}

#[tokio::test]
async fn the_advice_of_check_clears_a_protected_flag_and_a_lock_that_should_stay() {
    let mut app = App::with_users(2).await;
    app.table
        .set("USER#u0", "userAccess", json!({"SS": ["accessComplete"]}))
        .await;
    app.table
        .set("USER#u1", "lockedOut", json!({"BOOL": true}))
        .await;
    let run = app.check_history().await;
    run.expect_failure("item USER#u0, remove accessComplete from the set userAccess")
        .expect_failure("run update twice");

    let removal = json!({
        "Key": {"pk": {"S": "USER#u0"}},
        "UpdateExpression": "DELETE userAccess :flag ADD version :one",
        "ExpressionAttributeValues": {":flag": {"SS": ["accessComplete"]}, ":one": {"N": "1"}},
    });
    app.table.call("UpdateItem", removal).await;
    for locked in [false, true] {
        change(&mut app, "admin", "u1", json!({"lockedOut": locked})).await;
    }
    app.check_history().await.expect_success();
}

#[tokio::test]
async fn a_scan_runs_in_segments_fetches_only_what_is_wanted_and_outlasts_throttling() {
    let mut app = App::with_users(40).await;
    app.put(each(40, |n| with(user(n), role("Admin")))).await;
    app.proxy.take_calls();
    let fetched = std::sync::Arc::new(std::sync::Mutex::new(Vec::new()));
    let (seen, attempts) = (fetched.clone(), std::sync::atomic::AtomicUsize::new(0));
    app.proxy.intercept(move |call| {
        let seen = seen.clone();
        let throttled = call.operation == "Scan"
            && attempts.fetch_add(1, std::sync::atomic::Ordering::SeqCst) % 3 < 2;
        async move {
            if throttled {
                return Reply::error(400, "ProvisionedThroughputExceededException");
            }
            let reply = call.forward().await;
            let items = reply.json()["Items"]
                .as_array()
                .cloned()
                .unwrap_or_default();
            seen.lock()
                .unwrap()
                .extend(items.iter().map(|item| item["pk"]["S"].to_string()));
            reply
        }
    });
    assert_eq!(app.history(&[]).await.len(), 40);
    let segments: std::collections::BTreeSet<_> = app
        .proxy
        .take_calls()
        .iter()
        .filter_map(|call| call.json()["Segment"].as_u64())
        .collect();
    assert_eq!(segments.len(), 8);
    assert!(
        fetched
            .lock()
            .unwrap()
            .drain(..)
            .all(|key| key.contains("HISTORY#"))
    );

    assert_eq!(app.history(&["--until", "2020-01-01"]).await.len(), 0);
    assert_eq!(fetched.lock().unwrap().len(), 0);
}

//! `expect`, and partial records.

use serde_json::{Value, json};

use crate::{endpoint::races::collide, support::*};

fn expecting(expect: Value) -> Value {
    json!([with(with_phone(0), json!({"expect": expect}))])
}

async fn user_last_changed_at(time: &str) -> App {
    App::with_directory(&with(
        directory(0),
        json!({"users": [with(user(0), json!({"id": "id-0", "updatedAt": time}))]}),
    ))
    .await
}

#[tokio::test]
async fn a_precondition_that_fails_leaves_the_user_and_gives_the_stored_version_and_time() {
    let mut app = user_last_changed_at("2026-12-18T02:00:00Z").await;
    let stored = "at version 1, last changed at 2026-12-18T02:00:00Z.";
    for (expect, code, message) in [
        (
            json!({"id": "other"}),
            "wrongUser expect.id",
            "expect.id does not match: this userName belongs to the id \"id-0\",",
        ),
        (
            json!({"version": 2}),
            "stale expect.version",
            "expect.version is out of date: the user is",
        ),
        (
            json!({"unmodifiedSince": "2026-12-18T02:59:59+01:00"}),
            "stale expect.unmodifiedSince",
            "expect.unmodifiedSince is out of date: the user is",
        ),
    ] {
        let answer = app.put(expecting(expect)).await;
        assert_eq!(
            (answer.codes(), answer.messages()),
            (json!([[code]]), json!([[format!("{message} {stored}")]]))
        );
    }
    let all =
        json!({"id": "ID-0", "version": 1, "unmodifiedSince": "2026-12-17T21:00:00.000-05:00"});
    assert_eq!(
        app.put(expecting(all.clone())).await.changed(),
        json!([["phoneNumber"]])
    );
    assert_eq!(
        app.put(expecting(all)).await.changed(),
        json!([[]]),
        "a resend is not stale"
    );
    assert_eq!(
        app.put(expecting(json!({"id": "other"}))).await.codes(),
        json!([["wrongUser expect.id"]])
    );
}

#[tokio::test]
async fn a_stored_time_that_is_no_time_counts_as_modified() {
    let answer = user_last_changed_at("yesterday")
        .await
        .put(expecting(
            json!({"unmodifiedSince": "2100-01-01T00:00:00Z"}),
        ))
        .await;
    assert_eq!(answer.codes(), json!([["stale expect.unmodifiedSince"]]));
}

#[tokio::test]
async fn a_slip_inside_expect_fails_the_record() {
    let mut app = App::with_users(1).await;
    for (expect, code) in [
        (json!({"verison": 1}), "unknownField expect"),
        (json!(1), "wrongType expect"),
        (json!({"version": "1"}), "wrongType expect.version"),
        (json!({"version": null}), "wrongType expect.version"),
        (json!({"version": 1.5}), "badFormat expect.version"),
        (json!({"version": -1}), "badFormat expect.version"),
        (json!({"id": " "}), "required expect.id"),
        (json!({"id": null}), "wrongType expect.id"),
        (
            json!({"unmodifiedSince": "2100-01-01"}),
            "badFormat expect.unmodifiedSince",
        ),
        (
            json!({"unmodifiedSince": "2100-01-01T00:00:00"}),
            "badFormat expect.unmodifiedSince",
        ),
    ] {
        assert_eq!(app.put(expecting(expect)).await.codes(), json!([[code]]));
    }
}

#[tokio::test]
async fn of_racing_requests_that_expect_one_version_one_wins() {
    for change in [
        |n: usize| json!({"phoneNumber": n.to_string()}),
        |n| json!({"email": email(n + 10)}),
    ] {
        let app = App::with_users(1).await;
        let requests: Vec<_> = (0..4)
            .map(|n| with(with(user(0), change(n)), json!({"expect": {"version": 1}})))
            .collect();
        let answers = collide(&app, &requests).await;
        let stale = answers
            .iter()
            .filter(|answer| answer.codes() == json!([["stale expect.version"]]));
        assert_eq!(
            (stale.count(), app.table.user("u0").await["version"].take()),
            (3, json!(2))
        );
    }
}

#[tokio::test]
async fn a_partial_record_needs_only_its_user_name_and_clears_nothing_required() {
    let mut app = App::with_users(7).await;
    let records = json!([
        {"userName": "u0", "lockedOut": true},
        {"userName": "u1", "name": {"lastName": "New"}},
        {"userName": "u2"},
        {"userName": "u3", "email": null, "name": {"firstName": " "}},
        {"userName": "u4", "name": null},
        {"userName": "u5", "email": email(2)},
        {"lockedOut": true},
    ]);
    let answer = app.put_with("partial=true", records.clone()).await;
    assert_eq!(
        answer.changed(),
        json!([["lockedOut"], ["name.lastName"], [], null, null, null, null])
    );
    let codes = json!([
        [],
        [],
        [],
        ["required name.firstName", "required email"],
        [
            "required name.firstName",
            "required name.lastName",
            "required name.displayName"
        ],
        ["emailTaken email"],
        ["required userName"],
    ]);
    assert_eq!(answer.codes(), codes);
    assert_eq!(
        app.put_with("partial=false", records)
            .await
            .successes()
            .len(),
        0
    );
}

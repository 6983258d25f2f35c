//! Tables, exports and histories.

use serde_json::{Value, json};

use crate::{support::*, usersctl::history::change};

#[tokio::test]
async fn a_table_in_format_1_opens_whole() {
    let (mut app, fixture) = App::with_fixture(include_str!("format-1.json")).await;
    assert_eq!(app.export().await, fixture["export"]);
    Run::of(app.usersctl(&["verify"])).await.expect_success();
    let moved = with(
        fixture["export"]["users"][0].clone(),
        json!({"email": "new@example.com"}),
    );
    assert_eq!(app.put(json!([moved])).await.changed(), json!([["email"]]));
}

#[tokio::test]
async fn a_user_from_before_the_history_is_checked_from_its_first_entry_on() {
    let (mut app, _) = App::with_fixture(include_str!("format-1.json")).await;
    app.check_history().await.expect_success();
    change(
        &mut app,
        "hr-sync",
        "Sample.Üser",
        json!({"lockedOut": false}),
    )
    .await;
    assert_eq!(app.check_history().await.stderr, READING);
    app.table
        .set(
            "USER#sample.üser",
            "roles",
            json!({"SS": ["Close:Admin", "Close:Root"]}),
        )
        .await;
    assert!(
        app.check_history()
            .await
            .stdout
            .starts_with("Sample.Üser: with no entry, gains Close:Root\n")
    );
}

#[tokio::test]
async fn a_history_in_format_2_opens_whole_in_each_form_and_selection() {
    let (app, fixture) = App::with_fixture(include_str!("format-2.json")).await;
    assert_eq!(json!(app.history(&[]).await), fixture["history"]);
    assert_eq!(app.check_history().await.stderr, READING);
    Run::of(app.usersctl(&["verify"])).await.expect_success();

    let table = "\
at                        by                 request  user    version  change
2026-12-17T09:00:00.000Z  usersctl           r1       Sample  1        is created, gains Close:Admin
2026-12-18T02:00:00.250Z  =sync<U+001B>      r2       Sample  2        gains program admin role Admin, loses Close:Admin
2026-12-18T23:59:59.500Z  admin@example.com  r3       Sample  3        gains r2RAdmin, is locked out
";
    assert_eq!(
        Run::of(app.usersctl(&["history"])).await.expect_success(),
        table
    );
    let csv = "\u{feff}at,by,requestId,userId,userName,version,change,field,role\r
2026-12-18T02:00:00.250Z,'=sync\u{1b},r2,id-1,Sample,2,granted,programAdminRoleId,Admin\r
2026-12-18T02:00:00.250Z,'=sync\u{1b},r2,id-1,Sample,2,revoked,roles,Close:Admin\r
";
    assert_eq!(
        Run::of(app.usersctl(&["history", "--format", "csv", "--request", "r2"]))
            .await
            .expect_success(),
        csv
    );

    let selections: [(&[&str], Value); 8] = [
        (&["--user", "SAMPLE"], json!([1, 2, 3])),
        (&["--user", "other"], json!([])),
        (&["--by", "admin@example.com"], json!([3])),
        (&["--by", "sha256:258d8dc916db8cea"], json!([3])),
        (&["--request", "r1", "--request", "r3"], json!([1, 3])),
        (
            &["--since", "2026-12-18", "--until", "2026-12-18"],
            json!([2, 3]),
        ),
        (&["--since", "2026-12-18T03:00:00.251+01:00"], json!([3])),
        (&["--until", "2026-12-18T02:00:00.250Z"], json!([1, 2])),
    ];
    for (flags, versions) in selections {
        assert_eq!(
            app.history(flags)
                .await
                .iter()
                .map(|entry| entry["version"].clone())
                .collect::<Value>(),
            versions,
            "{flags:?}"
        );
    }
    Run::of(app.usersctl(&["history", "--since", "12/18/2026"]))
        .await
        .expect_usage_error("must be a date, such as");

    app.table
        .put(json!({"pk": {"S": "HISTORY#newer"}, "formatVersion": {"N": "9"}}))
        .await;
    Run::of(app.usersctl(&["history"]))
        .await
        .expect_failure("cannot read HISTORY#newer");
    let undo = Run::of(app.usersctl(&["undo", "--request", "r2"])).await;
    assert!(
        undo.expect_failure("cannot read HISTORY#newer")
            .stdout
            .contains("Close")
    );
}

#[tokio::test]
async fn a_creation_with_no_access_in_format_3_shows_only_in_at() {
    let (app, _) = App::with_fixture(include_str!("format-3.json")).await;
    assert_eq!(json!(app.history(&[]).await), json!([]));
    assert_eq!(app.check_history().await.stderr, READING);
    for (when, users) in [("2026-12-17T08:59:59Z", 0), ("2026-12-17T09:00:00Z", 1)] {
        let run = Run::of(app.usersctl(&["history", "--at", when])).await;
        assert_eq!(run.expect_success().matches("Sample").count(), users);
    }
}

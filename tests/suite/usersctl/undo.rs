//! `usersctl undo`, sent with `usersctl update`.

use std::sync::Arc;

use serde_json::{Value, json};
use tokio::sync::Mutex;

use crate::{
    support::*,
    usersctl::history::{change, role},
};

async fn undo(app: &App, flags: &[&str]) -> (Value, String) {
    let run = Run::of(app.usersctl(&[&["undo"], flags].concat())).await;
    assert!(run.succeeded(), "{run:?}");
    let remarks = run.stderr.strip_prefix(READING).unwrap();
    (run.stdout.parse().unwrap(), remarks.to_owned())
}

async fn access(app: &App) -> Value {
    let of = |user: &Value| {
        json!([
            user["roles"],
            user["programAdminRoleId"],
            user["userAccess"],
            user["lockedOut"]
        ])
    };
    app.export().await["users"]
        .as_array()
        .unwrap()
        .iter()
        .map(of)
        .collect()
}

#[tokio::test]
async fn a_user_is_back_only_if_the_stored_value_is_the_one_from_before() {
    let locked = with(user(0), json!({"lockedOut": true}));
    let mut app = App::with_directory(&with(directory(0), json!({"users": [locked]}))).await;
    for (caller, is_locked) in [("feed", false), ("feed", true), ("admin", false)] {
        change(&mut app, caller, "u0", json!({"lockedOut": is_locked})).await;
    }
    let (_, remarks) = undo(&app, &["--by", "feed"]).await;
    assert!(
        remarks.starts_with("left alone: u0: lockedOut was changed since, by admin")
            && !remarks.contains("already back"),
        "{remarks}"
    );
    let (records, _) = undo(&app, &["--user", "u0", "--since", "2020-01-01"]).await;
    assert_eq!(records[0]["lockedOut"], true);
}

#[tokio::test]
async fn output_keeps_an_earlier_file_and_until_includes_its_whole_second() {
    let stack = Stack::with_users(1).await;
    let flags = ["--yes", "--undo-file", "undo.json"];
    stack
        .update("userName,lockedOut,phoneNumber\nu0,yes,1\n", &flags)
        .await
        .expect_success();
    let (way_back, entries) = (stack.read("undo.json"), stack.app.history(&[]).await);
    let second = format!("{}Z", &entries[0]["at"].as_str().unwrap()[..19]);
    let undo = [
        "undo",
        "--since",
        &second,
        "--until",
        &second,
        "--output",
        "undo.json",
    ];
    stack.on_table(&undo).await.expect_success();
    assert_eq!(stack.read("undo.json.1"), way_back);
    assert_eq!(
        stack.read("undo.json").parse::<Value>().unwrap()[0]["lockedOut"],
        false
    );
}

#[tokio::test]
async fn a_feed_killed_and_sent_again_leaves_1000_entries_and_is_undone_exactly() {
    let varied = |n: usize| {
        let admin = n.is_multiple_of(3).then_some("Admin");
        let own = json!({"programAdminRoleId": admin, "lockedOut": n.is_multiple_of(5), "userAccess": {"r2RAdmin": n.is_multiple_of(7)}});
        with(with(user(n), role(["Admin", "CloseAdmin"][n % 2])), own)
    };
    let mut stack = Stack::new(
        &with(directory(0), json!({"users": each(1000, varied)})),
        &[("MAX_ACCESS_CHANGES", "50")],
    )
    .await;
    let before = access(&stack.app).await;
    let wrong = json!({"lockedOut": true, "roles": [], "programAdminRoleId": "Admin", "userAccess": {"r2RAdmin": false}});
    let feed = each(1000, |n| with(user(n), wrong.clone()));
    assert!(stack.app.kill_after(14, &event(&feed)).await);
    let written = stack
        .app
        .table
        .items()
        .await
        .iter()
        .filter(|(key, item)| key.starts_with("USER#") && item["version"] == 2)
        .count();
    assert!((1..1000).contains(&written));
    assert_eq!(stack.app.history(&["--by", "hr-sync"]).await.len(), written);
    stack.app.put(feed).await.assert_all_succeeded();
    assert_eq!(stack.app.history(&["--by", "hr-sync"]).await.len(), 1000);

    let (records, remarks) = undo(&stack.app, &["--since", "2020-01-01"]).await;
    assert!(
        remarks.starts_with(
            "1000 changes selected, 1000 users to put back.\nwarning: this unlocks 800 users."
        ),
        "{remarks}"
    );
    stack
        .update(records.to_string(), &["--yes"])
        .await
        .expect_failure("the limit is 50");
    stack
        .update(
            records.to_string(),
            &["--yes", "--max-access-changes", "1000"],
        )
        .await
        .expect_success();
    assert_eq!(access(&stack.app).await, before);
    assert_eq!(stack.app.history(&[]).await.len(), 3000);
    stack.app.check_history().await.expect_success();
}

#[tokio::test]
async fn a_field_that_someone_else_has_changed_since_is_left_alone() {
    let mut app = App::with_users(4).await;
    for name in ["u0", "u1", "u2", "u3"] {
        change(
            &mut app,
            "feed",
            name,
            with(role("Admin"), json!({"lockedOut": true})),
        )
        .await;
    }
    // u0 is let back in, and then leaves: the value is the feed's again, but the decision is not.
    change(&mut app, "helpdesk", "u0", json!({"lockedOut": false})).await;
    change(&mut app, "hr", "u0", json!({"lockedOut": true})).await;
    change(&mut app, "feed", "u1", role("CloseAdmin")).await;
    change(&mut app, "hr", "u1", json!({"phoneNumber": "1"})).await;
    app.table
        .set("USER#u2", "roles", json!({"SS": ["Close:CloseAdmin"]}))
        .await;
    change(&mut app, "hr", "u3", role("CloseAdmin")).await;
    change(&mut app, "feed", "u3", json!({"roles": []})).await;

    app.proxy.take_calls();
    let (records, remarks) = undo(&app, &["--by", "feed"]).await;
    let pinned = |n, version, changes| {
        with(
            json!({"userName": format!("u{n}"), "expect": {"id": format!("id-{n}"), "version": version}}),
            changes,
        )
    };
    let expected = json!([
        pinned(0, 4, json!({"roles": []})),
        pinned(1, 4, json!({"roles": [], "lockedOut": false})),
        pinned(2, 2, json!({"lockedOut": false})),
        pinned(3, 4, with(role("CloseAdmin"), json!({"lockedOut": false}))),
    ]);
    assert_eq!(records, expected);
    for remark in [
        "left alone: u0: lockedOut was changed since, by hr at ",
        "6 changes selected, 4 users to put back.",
    ] {
        assert!(remarks.contains(remark), "{remarks}");
    }
    assert!(
        app.proxy
            .take_calls()
            .iter()
            .all(|call| ["DescribeTable", "Scan"].contains(&call.operation.as_str()))
    );
    Run::of(app.usersctl(&["undo", "--user", "u0"]))
        .await
        .expect_usage_error("--request");
}

#[tokio::test]
async fn entries_that_the_first_scan_missed_are_found_before_a_user_is_pinned() {
    let mut app = App::with_users(1).await;
    for (caller, locked) in [("feed", true), ("helpdesk", false), ("hr", true)] {
        change(&mut app, caller, "u0", json!({"lockedOut": locked})).await;
    }
    app.proxy.intercept(|call| async move {
        let mut page = call.forward().await.json();
        if call.mentions("USER#") {
            let items = page["Items"].as_array_mut().unwrap();
            items.retain(|item| {
                item.get("entries")
                    .is_none_or(|entries| entries.to_string().contains("feed"))
            });
        }
        Reply::ok(page)
    });
    assert_eq!(undo(&app, &["--by", "feed"]).await.0, json!([]));
}

#[tokio::test]
async fn a_program_admin_role_goes_back_only_as_far_as_someone_elses_change() {
    let catalog = json!({"programAdminRoles": ["A", "B", "C"]});
    let mut app = App::with_directory(&with(directory(2), json!({"catalog": catalog}))).await;
    for (caller, name, code) in [
        ("feed", "u0", "A"),
        ("hr", "u0", "B"),
        ("feed", "u0", "C"),
        ("feed", "u1", "A"),
    ] {
        change(&mut app, caller, name, json!({"programAdminRoleId": code})).await;
    }
    app.table
        .set("USER#u1", "programAdminRoleId", json!({"S": "B"}))
        .await;
    let (records, remarks) = undo(&app, &["--by", "feed"]).await;
    assert_eq!(
        records,
        json!([{"userName": "u0", "programAdminRoleId": "B", "expect": {"id": "id-0", "version": 4}}])
    );
    assert!(
        remarks
            .starts_with("only partly put back: u0: programAdminRoleId was also changed by hr at "),
        "{remarks}"
    );
    assert!(
        remarks.contains("left alone: u1: programAdminRoleId was changed since, with no entry\n"),
        "{remarks}"
    );
}

#[tokio::test]
async fn roles_go_back_one_by_one_and_a_second_undo_lists_only_what_is_not_back() {
    let leaver = json!({"lockedOut": true, "roles": roles(&["Close:Gone", "JournalEntry:Approver"]), "programAdminRoleId": "Gone"});
    let mut stack = Stack::new(
        &with(
            directory(0),
            json!({"users": [user(0), with(user(1), leaver)]}),
        ),
        &[],
    )
    .await;
    let app = &mut stack.app;
    change(app, "feed", "u0", role("Admin")).await;
    change(
        app,
        "helpdesk",
        "u0",
        json!({"addRoles": roles(&["JournalEntry:Preparer"])}),
    )
    .await;
    change(
        app,
        "feed",
        "u1",
        with(
            role("Admin"),
            json!({"lockedOut": false, "programAdminRoleId": "Admin"}),
        ),
    )
    .await;

    let (records, remarks) = undo(app, &["--by", "feed"]).await;
    let not_given_back = "not given back: u1: Gone is no longer in the catalog\n\
                          not given back: u1: Close:Gone is no longer in the catalog\n";
    assert!(remarks.starts_with(not_given_back), "{remarks}");
    assert!(
        remarks.ends_with("\n  u1: gains JournalEntry:Approver\n"),
        "{remarks}"
    );
    stack
        .update(records.to_string(), &["--yes"])
        .await
        .expect_success();
    assert_eq!(
        stack.app.table.user("u0").await["roles"],
        json!(["JournalEntry:Preparer"])
    );
    let leaver = stack.app.table.user("u1").await;
    assert_eq!(
        json!([
            leaver["roles"],
            leaver["lockedOut"],
            leaver["programAdminRoleId"]
        ]),
        json!([["JournalEntry:Approver"], true, null])
    );

    let (records, remarks) = undo(&stack.app, &["--by", "feed"]).await;
    assert_eq!(records, json!([]));
    assert!(
        remarks.ends_with("2 changes selected, 0 users to put back, 1 already back.\n"),
        "{remarks}"
    );
    assert!(
        remarks.contains("u1: Close:Gone")
            && !remarks.contains("u0")
            && !remarks.contains("lockedOut"),
        "{remarks}"
    );
}

#[tokio::test]
async fn unreadable_items_cost_only_the_records_that_they_put_in_doubt() {
    let mut app = App::with_users(4).await;
    for name in ["u0", "u1", "u2"] {
        change(&mut app, "feed", name, role("Admin")).await;
    }
    change(&mut app, "hr", "u1", json!({"phoneNumber": "1"})).await;
    for key in ["USER#u2", "USER#u3"] {
        app.table.set(key, "lockedOut", json!({"S": "no"})).await;
    }
    let names = async |complaint| {
        let run = Run::of(app.usersctl(&["undo", "--by", "feed"])).await;
        let run = run
            .expect_failure("cannot read USER#u3")
            .expect_failure(complaint);
        let records: Vec<Value> = serde_json::from_str(&run.stdout).unwrap();
        records
            .iter()
            .map(|record| record["userName"].clone())
            .collect::<Value>()
    };
    assert_eq!(
        names("no record: u2: the user cannot be read").await,
        json!(["u0", "u1"])
    );
    app.table
        .put(json!({"pk": {"S": "HISTORY#newer"}, "formatVersion": {"N": "9"}}))
        .await;
    assert_eq!(
        names("no record: u1: a later change may be in an item").await,
        json!(["u0"])
    );
}

#[tokio::test]
async fn each_flag_that_matches_nothing_is_named_with_the_callers_that_exist() {
    let mut app = App::with_users(2).await;
    change(&mut app, "hr-sync", "u0", role("Admin")).await;
    change(&mut app, "helpdesk", "u1", role("Admin")).await;
    let cases: [(&[&str], &str); 4] = [
        (
            &["--by", "HR-Sync"],
            "--by \"HR-Sync\" matches no change of access.\nwarning: the callers are: hr-sync, helpdesk.",
        ),
        (
            &["--request", "request-1", "--request", "r2"],
            "warning: --request \"r2\" matches no change",
        ),
        (
            &["--by", "helpdesk", "--user", "u0"],
            "no change matches them all",
        ),
        (
            &["--since", "2999-01-01"],
            "--since or --until gives has no change",
        ),
    ];
    for (flags, warning) in cases {
        for command in ["undo", "history"] {
            let run = Run::of(app.usersctl(&[&[command], flags].concat())).await;
            assert!(
                run.stderr.contains(warning) && !run.stderr.contains("request-1"),
                "{run:?}"
            );
        }
    }
}

#[tokio::test]
async fn a_write_between_the_scans_is_read_again_or_else_called_what_it_is() {
    for (racing_writes, outcome) in [
        (1, "1 user to put back"),
        (
            9,
            "no record: u0: access was changed while undo was reading",
        ),
    ] {
        let mut app = App::with_users(1).await;
        change(&mut app, "hr-sync", "u0", role("Admin")).await;
        let feed = Arc::new(Mutex::new((app.instance(&[]).await, 0, false)));
        app.proxy.intercept(move |call| {
            let feed = feed.clone();
            async move {
                if call.operation == "Scan" {
                    let (function, written, was_second_scan) = &mut *feed.lock().await;
                    let is_second_scan = !call.mentions("USER#");
                    if is_second_scan && !*was_second_scan && *written < racing_writes {
                        *written += 1;
                        function
                            .invoke(&event(with(
                                user(0),
                                json!({"lockedOut": *written % 2 == 1}),
                            )))
                            .await;
                    }
                    *was_second_scan = is_second_scan;
                }
                call.forward().await
            }
        });
        let run = Run::of(app.usersctl(&["undo", "--by", "hr-sync"])).await;
        app.proxy.heal();
        assert!(
            run.stderr.contains(outcome) && !run.stderr.contains("no entry"),
            "{run:?}"
        );
        assert_eq!(run.succeeded(), racing_writes == 1);
        assert_eq!(
            run.stdout.contains("\"version\":3"),
            racing_writes == 1,
            "{run:?}"
        );
    }
}

#[tokio::test]
async fn last_weeks_sheet_is_out_of_date_on_a_restored_table() {
    for format in ["json", "csv"] {
        let mut app = App::with_users(1).await;
        let old_sheet = Run::of(app.usersctl(&["export", "--format", "csv"]))
            .await
            .expect_success();
        change(&mut app, "hr", "u0", json!({"lockedOut": true})).await;
        let backup = Run::of(app.usersctl(&["export", "--format", format]))
            .await
            .expect_success();

        let restored = Stack::with_users(0).await;
        restored.app.import(backup).await.expect_success();
        let run = restored
            .update(old_sheet, &["--yes"])
            .await
            .expect_failure("1 row failed");
        assert!(
            run.stdout.contains("expect.version is out of date"),
            "{run:?}"
        );
        assert_eq!(restored.app.table.user("u0").await["lockedOut"], true);
    }
}

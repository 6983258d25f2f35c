//! `history --at`, and the revocations that come back from a review.

use std::{collections::BTreeMap, time::Duration};

use fastrand::Rng;
use serde_json::{Value, json};
use time::UtcDateTime;

use super::history::{change, delete, role};
use crate::support::*;

/// A time that lies strictly between the writes before it and those after.
async fn moment() -> String {
    tokio::time::sleep(Duration::from_millis(3)).await;
    let now = UtcDateTime::now();
    tokio::time::sleep(Duration::from_millis(3)).await;
    let (hour, minute, second, millisecond) = now.as_hms_milli();
    format!(
        "{}T{hour:02}:{minute:02}:{second:02}.{millisecond:03}Z",
        now.date()
    )
}

async fn at(app: &App, when: &str, flags: &[&str]) -> Run {
    Run::of(app.usersctl(&[&["history", "--at", when], flags].concat())).await
}

fn lines(jsonl: &str) -> Vec<Value> {
    jsonl.lines().map(|line| line.parse().unwrap()).collect()
}

/// Each exported user, as `--at` gives them.
async fn stored(app: &App) -> Vec<Value> {
    let line = |user: &Value| {
        let mut line = json!({"userId": user["id"]});
        for key in [
            "userName",
            "roles",
            "programAdminRoleId",
            "userAccess",
            "lockedOut",
        ] {
            if let Some(value) = user.get(key) {
                line[key] = value.clone();
            }
        }
        line
    };
    app.export().await["users"]
        .as_array()
        .unwrap()
        .iter()
        .map(line)
        .collect()
}

fn random_change(rng: &mut Rng) -> Value {
    let one = roles(&[rng
        .choice(["Close:Admin", "Close:CloseAdmin", "JournalEntry:Preparer"])
        .unwrap()]);
    let changes = [
        json!({rng.choice(["roles", "addRoles", "removeRoles"]).unwrap(): one}),
        json!({"lockedOut": rng.bool()}),
        json!({"programAdminRoleId": rng.bool().then_some("Admin")}),
        json!({"userAccess": {"accessClose": rng.bool()}}),
        json!({"phoneNumber": rng.u8(..).to_string()}),
    ];
    changes
        .into_iter()
        .filter(|_| rng.bool())
        .fold(json!({}), with)
}

#[tokio::test]
async fn at_gives_what_was_stored_at_each_moment_of_a_random_history() {
    for seed in 0..3 {
        let mut rng = Rng::with_seed(seed);
        let mut app = App::with_users(2).await;
        let mut users = 2;
        let mut moments = BTreeMap::new();
        for _ in 0..15 {
            if rng.u8(..5) == 0 {
                let new = with(user(users), json!({"userAccess": {"accessComplete": true}}));
                app.import(json!({"users": [new]}).to_string())
                    .await
                    .expect_success();
                users += 1;
            }
            for _ in 0..3 {
                let name = format!("u{}", rng.usize(..users));
                change(&mut app, "hr-sync", &name, random_change(&mut rng)).await;
            }
            moments.insert(moment().await, stored(&app).await);
        }
        moments.insert("now".to_owned(), stored(&app).await);
        for (when, expected) in moments {
            let run = at(&app, &when, &["--format", "jsonl"]).await;
            assert!(!run.stderr.contains("warning"), "{run:?}");
            assert_eq!(
                lines(&run.expect_success()),
                expected,
                "seed {seed}, at {when}"
            );
        }
    }
}

#[tokio::test]
async fn roles_are_spelt_as_an_export_spells_them() {
    let mut app = App::with_users(1).await;
    let access = with(role("Admin"), json!({"programAdminRoleId": "Admin"}));
    change(&mut app, "hr-sync", "u0", access).await;
    let catalog = json!({"programAdminRoles": ["ADMIN"], "roles": {"Close": ["ADMIN"]}});
    app.import(json!({"catalog": catalog}).to_string())
        .await
        .expect_success();
    let listed = at(&app, "now", &["--format", "jsonl"])
        .await
        .expect_success();
    assert_eq!(listed.matches("ADMIN").count(), 2);
    assert_eq!(lines(&listed), stored(&app).await);
}

#[tokio::test]
async fn the_sheet_says_who_last_gave_each_thing() {
    let mut app = App::with_users(2).await;
    change(&mut app, "first", "u0", role("Admin")).await;
    change(
        &mut app,
        "first",
        "u0",
        json!({"roles": [], "programAdminRoleId": "Admin"}),
    )
    .await;
    change(&mut app, "=second", "u0", role("Admin")).await;
    let flag = json!({"lockedOut": true, "userAccess": {"accessClose": true}});
    change(&mut app, "third", "u0", flag).await;
    let when = moment().await;
    change(
        &mut app,
        "later",
        "u0",
        json!({"roles": [], "departmentId": "ENG"}),
    )
    .await;

    let entries = app.history(&[]).await;
    let row = |access, entry: usize, by| {
        let at = entries[entry]["at"].as_str().unwrap();
        format!("u0,User 0,ENG,locked,{access},{at},{by}\r\n")
    };
    let expected = [
        "\u{FEFF}userName,person,department,account,access,grantedAt,grantedBy\r\n".to_owned(),
        row("program admin role Admin", 1, "first"),
        row("Close:Admin", 2, "'=second"),
        row("accessClose", 3, "third"),
    ];
    let sheet = at(&app, &when, &["--format", "csv"]).await.expect_success();
    assert_eq!(sheet, expected.concat());
    let one = at(&app, &when, &["--user", "U1"]).await.expect_success();
    assert_eq!(one, "user  account   access\nu1    unlocked\n");
}

#[tokio::test]
async fn a_user_whose_history_cannot_show_the_moment_is_named() {
    let mut app = App::with_users(5).await;
    let remove_mark =
        json!({"Key": {"pk": {"S": "USER#u0"}}, "UpdateExpression": "REMOVE createdMark"});
    app.table.call("UpdateItem", remove_mark).await;
    for name in ["u2", "u3", "u4"] {
        change(&mut app, "hr-sync", name, role("Admin")).await;
    }
    let when = moment().await;
    change(&mut app, "hr-sync", "u0", role("Admin")).await;
    app.table
        .set("USER#u1", "roles", json!({"SS": ["Close:Admin"]}))
        .await;
    delete(&app, 2).await;
    let namesake = with(user(2), role("CloseAdmin"));
    app.import(json!({"users": [namesake]}).to_string())
        .await
        .expect_success();
    // This edit comes after an entry that shows the moment.
    change(&mut app, "hr-sync", "u3", json!({"roles": []})).await;
    app.table
        .set("USER#u3", "lockedOut", json!({"BOOL": true}))
        .await;

    let named = |run: &Run| -> Vec<String> {
        let causes = ["older than the history", "edited in the table", "deleted"];
        let line = |line: &str| {
            let cause = causes.into_iter().find(|cause| line.contains(cause));
            cause.or(line.strip_prefix("  ")).map(str::to_owned)
        };
        run.stderr.lines().filter_map(line).collect()
    };
    let then = at(&app, &when, &[]).await;
    assert_eq!(
        named(&then),
        [
            "older than the history",
            "u0",
            "edited in the table",
            "u1",
            "deleted",
            "u2"
        ]
    );
    assert!(
        then.stdout
            .contains("u1    unlocked\nu2    unlocked  Close:Admin\nu3"),
        "{then:?}"
    );

    let now = at(&app, "now", &["--format", "jsonl"]).await;
    assert_eq!(named(&now), ["edited in the table", "u1", "u3"]);
    assert_eq!(lines(&now.expect_success()), stored(&app).await);
}

#[tokio::test]
async fn only_the_marked_roles_are_taken_away_and_other_access_fails_alone() {
    let access = json!({
        "roles": roles(&["Close:Admin", "Close:CloseAdmin", "JournalEntry:Preparer"]),
        "programAdminRoleId": "Admin", "userAccess": {"accessClose": true, "accessComplete": true},
    });
    let users = each(2, |n| with(user(n), access.clone()));
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let sheet = at(&stack.app, "now", &["--format", "csv"])
        .await
        .expect_success();
    let decide = |line: &str| {
        let decision = match (line.starts_with("u0"), line.split(',').nth(4).unwrap()) {
            (_, "access") => "Decision",
            (true, "Close:CloseAdmin") => "Revoke?",
            (true, _) => "revoke",
            (false, _) => "Keep",
        };
        format!("{line},{decision}\n")
    };
    let review: String = sheet.lines().map(decide).collect();
    let flags =
        "--only-rows Decision=Revoke --map access=removeRoles --ignore-unknown --no-grants --yes";
    let run = stack
        .update(&review, &flags.split(' ').collect::<Vec<_>>())
        .await;
    let stdout = run.expect_failure("3 rows failed").stdout;
    for said in [
        "Left out 7 rows, by --only-rows. \"Decision\" is \"Revoke?\" in 1 row, \"Keep\" in 6 rows.",
        "put (none) in a column called programAdminRoleId",
        "put false in a column called accessClose",
        "\"accessComplete\" is not a role. It is a protected flag",
    ] {
        assert!(stdout.contains(said), "{said}: {stdout}");
    }
    assert_eq!(stack.column("roles").await[0], json!(["Close:CloseAdmin"]));
    assert_eq!(stack.column("version").await, json!([2, 1]));

    let as_it_came = stack.update(&sheet, &["--ignore-unknown"]).await;
    assert!(
        as_it_came
            .expect_success()
            .contains("There is nothing to change.")
    );
}

#[tokio::test]
async fn a_row_must_match_one_text_for_each_header_that_only_rows_names() {
    let stack = Stack::with_users(4).await;
    let file = "userName,phoneNumber,Team,Mark\nu0,1,A,x\nu1,1,B,x\nu2,1,C,x\nu3,1,A,\n";
    let flags = [
        "--only-rows=Team=A",
        "--only-rows=Team=B",
        "--only-rows=Mark=x",
        "--yes",
    ];
    stack.update(file, &flags).await.expect_success();
    assert_eq!(
        stack.column("phoneNumber").await,
        json!(["1", "1", null, null])
    );
    let slip = stack.update(file, &["--only-rows=Tean=A"]).await;
    slip.expect_failure("--only-rows names \"Tean\"");
}

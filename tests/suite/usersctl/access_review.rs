//! `history --at`.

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

pub async fn at(app: &App, when: &str, flags: &[&str]) -> Run {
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

pub fn random_change(rng: &mut Rng) -> Value {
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
                let new = with(
                    user(users),
                    json!({"userAccess": {"accessComplete": rng.bool()}}),
                );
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
    let users = stored(&app).await;
    let ids = [0, 1].map(|n| users[n]["userId"].as_str().unwrap());
    let row = |access, entry: usize, by| {
        let at = entries[entry]["at"].as_str().unwrap();
        format!(
            "u0,User 0,ENG,locked,{access},{at},{by},{},{when},\r\n",
            ids[0]
        )
    };
    let expected = [
        "\u{FEFF}userName,person,department,account,access,grantedAt,grantedBy,userId,asOf,caveat\r\n".to_owned(),
        row("program admin role Admin", 1, "first"),
        row("Close:Admin", 2, "'=second"),
        row("accessClose", 3, "third"),
        format!("u1,User 1,,unlocked,account,,,{},{when},\r\n", ids[1]),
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

    let sheet = at(&app, &when, &["--format", "csv"]).await.stdout;
    let caveats = Vec::from_iter(sheet.lines().map(|row| row.rsplit(',').next().unwrap()));
    assert_eq!(
        caveats[1..],
        [
            "the user is older than the history",
            "the user was edited in the table",
            "the user was deleted at an unknown time",
            "",
            ""
        ]
    );

    let now = at(&app, "now", &["--format", "jsonl"]).await;
    assert_eq!(named(&now), ["edited in the table", "u1", "u3"]);
    assert_eq!(lines(&now.expect_success()), stored(&app).await);
}

#[tokio::test]
async fn a_moment_that_has_not_passed_is_now_and_says_so() {
    let app = App::with_users(1).await;
    let started = moment().await;
    for (when, warns) in [("now", false), ("2999-01-01", true)] {
        let run = at(&app, when, &["--format", "csv"]).await;
        assert_eq!(
            run.stderr.contains("warning: that moment has not yet"),
            warns
        );
        let as_of = run.stdout.rsplit(',').nth(1).unwrap();
        assert!(*started < *as_of && *as_of < *moment().await, "{run:?}");
    }
}

#[tokio::test]
async fn as_of_is_in_utc_and_a_user_of_an_earlier_import_is_always_listed() {
    let (app, _) = App::with_fixture(include_str!("../released_formats/format-1.json")).await;
    for (when, as_of) in [
        ("2020-01-11", "2020-01-11T23:59:59Z"),
        ("2020-01-11T00:30:00+01:00", "2020-01-10T23:30:00Z"),
    ] {
        let sheet = at(&app, when, &["--format", "csv"]).await.expect_success();
        assert!(
            sheet.contains(&format!(",{as_of},the user is older")),
            "{sheet}"
        );
    }
}

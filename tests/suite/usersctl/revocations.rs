//! The revocations that come back from a review.

use std::collections::BTreeSet;

use fastrand::Rng;
use serde_json::{Value, json};

use super::{
    access_review::{at, random_change},
    history::change,
};
use crate::support::*;

const REVOKE: [&str; 3] = ["--map=access=removeAccess", "--yes", "--no-grants"];

async fn two_users_with_everything() -> Stack {
    let access = json!({
        "roles": roles(&["Close:Admin", "Close:CloseAdmin"]),
        "programAdminRoleId": "Admin", "userAccess": {"accessClose": true, "accessComplete": true},
    });
    let users = each(2, |n| with(user(n), access.clone()));
    Stack::new(&with(directory(0), json!({"users": users})), &[]).await
}

/// Each user's name with each thing that they have, and with `unlocked` if they are.
async fn review(stack: &Stack) -> (String, BTreeSet<(String, String)>) {
    let sheet = at(&stack.app, "now", &["--format", "csv"])
        .await
        .expect_success();
    let mut all = BTreeSet::new();
    for row in sheet.lines().skip(1) {
        let cells = Vec::from_iter(row.split(','));
        let had = [cells[3], cells[4]].into_iter();
        let had = had.filter(|had| !["locked", "account"].contains(had));
        all.extend(had.map(|had| (cells[0].to_owned(), had.to_owned())));
    }
    (sheet, all)
}

#[tokio::test]
async fn exactly_the_marked_rows_are_gone_from_the_next_review() {
    for seed in 0..6 {
        let mut rng = Rng::with_seed(seed);
        let mut all = directory(12);
        all["catalog"]["roles"]["Close"] = json!(["Admin", "CloseAdmin", "A; Close:Admin"]);
        all["users"][0]["userAccess"] = json!({"accessComplete": true});
        let mut stack = Stack::new(&all, &[]).await;
        for n in (0..24).map(|turn| turn % 10) {
            let odd = json!({"addRoles": roles(&["Close:A; Close:Admin"])});
            let next = if rng.u8(..4) == 0 {
                odd
            } else {
                random_change(&mut rng)
            };
            change(&mut stack.app, "hr-sync", &format!("u{n}"), next).await;
        }
        let profiles = (
            stack.column("email").await,
            stack.column("phoneNumber").await,
        );
        let (sheet, mut expected) = review(&stack).await;

        let mut lines = sheet.lines();
        let mut marked = format!("{},Email,Decision\n", lines.next().unwrap());
        let mut failing = 0;
        for line in lines {
            let cells = Vec::from_iter(line.split(','));
            let (line, decision) = match (rng.u8(..8), cells[4]) {
                (0..3, _) => (line.to_owned(), "Keep"),
                (3, access) => {
                    failing += 1;
                    (
                        line.replace(&format!(",{access},"), ",Close:Typo,"),
                        "Remove access",
                    )
                }
                (_, access) => {
                    let gone = if access == "account" {
                        "unlocked"
                    } else {
                        access
                    };
                    if gone == "accessComplete" {
                        failing += 1;
                    } else {
                        expected.remove(&(cells[0].to_owned(), gone.to_owned()));
                    }
                    (line.to_owned(), "Remove access")
                }
            };
            marked += &format!("{line},reviewer@example.com,{decision}\n");
        }
        let flags = [
            &REVOKE[..],
            &["--only-rows=Decision=Remove access", "--strict"],
        ]
        .concat();
        let run = stack.update(&marked, &flags).await;
        assert_eq!(run.succeeded(), failing == 0, "seed {seed}: {run:?}");
        assert_eq!(review(&stack).await.1, expected, "seed {seed}: {run:?}");
        assert_eq!(
            (
                stack.column("email").await,
                stack.column("phoneNumber").await
            ),
            profiles
        );
    }
}

#[tokio::test]
async fn a_program_admin_role_is_cleared_only_if_it_is_the_one_named() {
    let mut stack = two_users_with_everything().await;
    let mut catalog = sample()["catalog"].take();
    catalog["programAdminRoles"] = json!(["Admin", "Other"]);
    stack
        .app
        .import(json!({"catalog": catalog}).to_string())
        .await
        .expect_success();
    change(
        &mut stack.app,
        "hr-sync",
        "u0",
        json!({"programAdminRoleId": "Other"}),
    )
    .await;

    let typo = "userName,access\nu1,program admin role Admn\nu1,accessClose\n";
    let run = stack
        .update(typo, &REVOKE)
        .await
        .expect_failure("1 row failed");
    assert!(
        run.stdout.contains("no program admin role \"Admn\""),
        "{run:?}"
    );
    assert_eq!(
        stack.column("userAccess").await[1],
        json!(["accessComplete"])
    );

    let file = "userName,removeAccess\nu0,program admin role Admin\nu0,Close:Admin\nu1,PROGRAM admin role admin\n";
    let stdout = stack.update(file, &["--yes"]).await.expect_success();
    assert!(
        stdout.contains("is no longer \"Admin\", so it stays"),
        "{stdout}"
    );
    assert_eq!(
        stack.column("programAdminRoleId").await,
        json!(["Other", null])
    );
    assert_eq!(stack.column("roles").await[0], json!(["Close:CloseAdmin"]));
}

#[tokio::test]
async fn a_row_cannot_hit_a_later_owner_of_its_name() {
    let stack = two_users_with_everything().await;
    let id = stack.column("id").await[0].as_str().unwrap().to_owned();
    let file =
        format!("userName,access,userId,Version\nu0,account,earlier,x\nu0,Close:Admin,{id},x\n");
    let flags = [&REVOKE[..], &["--failures=failed.csv"]].concat();
    let run = stack
        .update(&file, &flags)
        .await
        .expect_failure("1 row failed");
    assert!(run.stdout.contains("expect.id does not match"), "{run:?}");
    assert_eq!(stack.column("lockedOut").await, json!([false, false]));
    assert_eq!(stack.column("roles").await[0], json!(["Close:CloseAdmin"]));
    assert_eq!(stack.read("failed.csv").lines().count(), 2);

    let more = [&REVOKE[..], &["--map=Version=phoneNumber"]].concat();
    stack
        .update(&file, &more)
        .await
        .expect_failure("no other change is read");
    let import = stack.app.import_with(&file, &REVOKE[..1]).await;
    import.expect_failure("removeAccess is for update");
}

#[tokio::test]
async fn only_the_revocations_of_a_user_with_a_failing_row_go_on() {
    let file = "userName,addRoles,removeRoles,phoneNumber\n\
                u0,JournalEntry:Preparer,Close:Admin,1\nu0,,Close:Typo,1\n\
                u1,JournalEntry:Typo,Close:CloseAdmin,\nu1,,Close:CloseAdmin,\n";
    let stack = two_users_with_everything().await;
    let run = stack
        .update(file, &["--yes", "--failures=failed.csv"])
        .await;
    let stdout = run.expect_failure("3 rows failed").stdout;
    assert!(
        !stdout.contains("keeps Close") && stdout.contains("Counted row 2 twice"),
        "{stdout}"
    );
    assert_eq!(
        stack.column("roles").await,
        json!([["Close:CloseAdmin"], ["Close:Admin"]])
    );
    assert_eq!(stack.column("phoneNumber").await, json!([null, null]));
    assert!(
        stack
            .read("failed.csv")
            .contains("u0,JournalEntry:Preparer,Close:Admin,1,\"Another row")
    );

    let guarded = "userName,addRoles,removeRoles\nu1,JournalEntry:Preparer,\nu1,,Close:Admin\n";
    let run = stack.update(guarded, &["--yes", "--no-grants"]).await;
    run.expect_failure("1 row failed");
    assert_eq!(stack.column("roles").await[1], Value::Null);
}

#[tokio::test]
async fn a_row_with_too_many_cells_fails_whatever_a_filter_says() {
    let file = "userName,person,access,Decision,Note\nu0,Doe, Jo,Close:Admin,Revoke,\n\
                u1,Roe,Close:Admin,Revoke,\nu1,Roe\n";
    for filter in [
        "--only-rows=Decision=Revoke",
        "--ignore-rows=Decision=Close:Admin",
    ] {
        let stack = two_users_with_everything().await;
        let run = stack.update(file, &[&REVOKE[..], &[filter]].concat()).await;
        let stdout = run.expect_failure("1 row failed").stdout;
        assert!(stdout.contains("cannot judge it"), "{stdout}");
        assert_eq!(stack.column("version").await, json!([1, 2]));

        let twice = stack
            .update(
                file.replace("Note", "decision"),
                &[&REVOKE[..], &[filter]].concat(),
            )
            .await;
        twice.expect_failure("several columns are called \"Decision\"");
    }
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
        "\"program admin role Admin\" is not a role. To take it away, map its column to removeAccess",
        "\"accessClose\" is not a role",
        "accessComplete is a protected flag",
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

//! A job on HR's export: quiet when all is well, and unable to hand out access.

use serde_json::json;

use crate::{support::*, usersctl::update::preview_and_write::csv};

#[tokio::test]
async fn skip_unknown_users_leaves_out_only_what_is_nobodys() {
    let stack = Stack::with_users(2).await;
    let flags = [
        "--yes",
        "--strict",
        "--skip-unknown-users",
        "--max-failures",
        "0",
    ];
    let file = "userName,email,lockedOut\njoiner,new@example.com,maybe\nu0,new@example.com,\n,,yes\njoiner,,\nTotal: 4\n";
    let stdout = stack.update(file, &flags).await.expect_success();
    let skipped =
        r#"Skipped 4 rows with no such user: 2 ("joiner"), 4 (""), 5 ("joiner"), 6 ("Total: 4")."#;
    assert!(stdout.contains(skipped), "{stdout}");
    assert_eq!(stack.app.table.user("u0").await["email"], "new@example.com");

    for (file, complaint) in [
        ("userName,lockedOut\nu0@corp,yes\n", "no row matches a user"),
        (
            "userName,roles\nu0,Close:Admin\n,Close:CloseAdmin\n",
            "1 row would fail",
        ),
        (
            "userName,lockedOut\nu0,yes\n#REF!,yes\n",
            "1 row would fail",
        ),
        (
            "displayName,userName,lockedOut\nA,u0,yes\nDoe, Jo,u1,\n",
            "1 row would fail",
        ),
        (
            r#"[{"userName": "u0"}, {"userName": 1}, {"userName": "x"}]"#,
            "1 record would fail",
        ),
    ] {
        stack.update(file, &flags).await.expect_failure(complaint);
    }
}

#[tokio::test]
async fn allow_empty_takes_an_empty_list_or_a_bare_header_but_no_file_of_no_bytes() {
    let stack = Stack::with_users(1).await;
    let flags = ["--strict", "--skip-unknown-users", "--allow-empty"];
    for empty in ["[]", "userName,lockedOut\n"] {
        stack
            .update(empty, &flags[..2])
            .await
            .expect_failure("add --allow-empty");
        stack.update(empty, &flags).await.expect_success();
    }
    stack.update("", &flags).await.expect_failure("it is empty");
}

#[tokio::test]
async fn a_users_rows_count_as_one_if_they_say_the_same() {
    let stack = Stack::with_users(4).await;
    let file = "userName,Job,lockedOut,departmentId,addRoles\n\
                u0,A,Left,ENG,\nu1,A,,,Close:Admin\nU0,B,yes,eng,\nu1,B,,,JournalEntry:Preparer\n\
                u2,A,Left,,\nu2,B,,,\nu3,A,,Legal,Close:Admin\nu3,B,,Legal,Close:CloseAdmin\n";
    let flags = [
        "--yes",
        "--ignore",
        "Job",
        "--value",
        "lockedOut:Left=true",
        "--failures",
        "failed.csv",
    ];
    let run = stack
        .update(file, &flags)
        .await
        .expect_failure("3 rows failed");
    assert!(
        run.stdout.contains("A blank differs from a value."),
        "{run:?}"
    );
    assert_eq!(
        stack.column("lockedOut").await,
        json!([true, false, false, false])
    );
    assert_eq!(
        stack.column("roles").await,
        json!([null, ["Close:Admin", "JournalEntry:Preparer"], null, null])
    );
    let failed = stack.read("failed.csv");
    let jobs: Vec<&str> = failed.lines().skip(1).map(|line| &line[..4]).collect();
    assert_eq!(jobs, ["u2,A", "u2,B", "u3,A", "u3,B"]);
}

#[tokio::test]
async fn no_grants_fails_each_row_that_gives_access_and_lets_the_others_go_on() {
    let own = |n| json!({"lockedOut": n == 0, "roles": roles(&["Close:Admin"])});
    let users = each(6, |n| with(user(n), own(n)));
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let file = "userName,lockedOut,roles,r2RAdmin,programAdminRoleId\n\
                u0,no,,,\nu1,,Close:CloseAdmin,,\nu2,,,yes,\nu3,,,,Admin\nu4,yes,(none),no,\nu5,no,Close:Admin,,\n";
    let run = stack
        .update(file, &["--yes", "--no-grants"])
        .await
        .expect_failure("4 rows failed");
    assert!(
        run.stdout
            .contains("u0: --no-grants refuses this change: the user is unlocked."),
        "{run:?}"
    );
    assert_eq!(stack.column("version").await, json!([1, 1, 1, 1, 2, 1]));
    assert_eq!(stack.app.table.user("u4").await["lockedOut"], true);
}

#[tokio::test]
async fn failures_are_counted_by_cause_and_value_after_those_that_leave_access_in_place() {
    let own = |n| json!({"lockedOut": n == 29, "roles": roles(&["Close:Admin"])});
    let users = each(30, |n| with(user(n), own(n)));
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let row = |n| match n {
        26 => "u26,Tax,,".to_owned(),
        27 => "u27,Legal,,Close:Admin".to_owned(),
        28 | 29 => format!("u{n},Legal,yes,"),
        _ => format!("u{n},Legal,,"),
    };
    let file = csv(
        "userName,departmentId,lockedOut,removeRoles",
        (0..30).map(row),
    );
    insta::assert_snapshot!(
        "update-failing",
        stack.update(file, &["--yes"]).await.stdout
    );
}

#[tokio::test]
async fn a_shifted_email_column_does_not_creep_in_by_its_last_user() {
    let stack = Stack::with_users(5).await;
    let shifted =
        (0..3).map(|n| format!("u{n},{}\n", if n == 2 { email(9) } else { email(n + 1) }));
    let handover = format!("u3,{}\nu4,{}\n", email(4), email(8));
    let file = format!("userName,email\n{}{handover}", String::from_iter(shifted));
    let flags = ["--yes", "--no-email-swaps"];
    for (failing, of_u3) in [("4 rows failed", 3), ("3 rows failed", 4)] {
        stack.update(&file, &flags).await.expect_failure(failing);
        assert_eq!(
            stack.column("email").await,
            json!([0, 1, 2, of_u3, 8].map(email))
        );
    }
}

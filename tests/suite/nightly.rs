//! A job on HR's export: quiet when all is well, and unable to hand out access.

use serde_json::{Value, json};

use crate::{support::*, update::csv};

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
async fn the_words_for_true_and_false_fail_where_they_may_be_backwards() {
    let stack = Stack::with_users(1).await;
    let reversed = ["--value", "lockedOut:0=true", "--value", "lockedOut:1="];
    let cases: [(&str, &str, &[&str], bool); 12] = [
        ("Active", "TRUE", &[], false),
        ("Account Enabled", "no", &[], false),
        ("Flag", "1.0", &reversed, false),
        ("Flag", "FALSE", &reversed, false),
        ("Active", "0", &reversed, true),
        ("Disabled", "TRUE", &[], true),
        ("Remove Access", "Yes", &[], true),
        ("Block Access?", "Yes", &[], true),
        ("No Longer Employed", "TRUE", &[], true),
        ("Suspension Status", "1", &[], true),
        (
            "Block sign in (Yes/No) [accountEnabled] Required",
            "Yes",
            &[],
            true,
        ),
        ("Flag", "yes", &["--value", "lockedOut:no="], true),
    ];
    for (header, cell, values, locks) in cases {
        let map = format!("{header}=lockedOut");
        let flags = [&["--dry-run", "--map", &map], values].concat();
        let run = stack
            .update(format!("userName,{header}\nu0,{cell}\n"), &flags)
            .await;
        let expected = if locks {
            "u0: is locked out"
        } else {
            "may mean the opposite"
        };
        assert!(
            run.succeeded() == locks && run.stdout.contains(expected),
            "{run:?}"
        );
    }
}

#[tokio::test]
async fn no_header_is_backwards_for_read_only_access() {
    let stack = Stack::with_users(1).await;
    for header in ["Locked", "Write Access Removed", "Active"] {
        let map = format!("{header}=r2RReadOnly");
        let run = stack
            .update(
                format!("userName,{header}\nu0,yes\n"),
                &["--dry-run", "--map", &map],
            )
            .await;
        assert!(run.expect_success().contains("u0: gains r2RReadOnly"));
    }
}

#[tokio::test]
async fn value_translates_each_role_in_a_list() {
    let stack = Stack::with_users(2).await;
    let values = [
        "roles:Admins=Close:Admin",
        "roles:Clerks=JournalEntry:Preparer",
        "roles:Everyone=",
    ];
    let flags: Vec<&str> = values
        .iter()
        .flat_map(|value| ["--value", value])
        .chain(["--yes"])
        .collect();
    let file = "userName,roles\nu0,admins; Everyone; Close:CloseAdmin\nu1,\"Admins\nClerks\"\n";
    stack.update(file, &flags).await.expect_success();
    let expected = json!([
        ["Close:Admin", "Close:CloseAdmin"],
        ["Close:Admin", "JournalEntry:Preparer"]
    ]);
    assert_eq!(stack.column("roles").await, expected);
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
async fn a_table_with_no_catalog_is_named_at_once() {
    let stack = Stack::new(&json!({"users": [user(0)]}), &[]).await;
    stack.write("input", "userName\nu0\n");
    let run = stack.on_table(&["update", "input"]).await;
    assert!(
        !run.expect_failure("the table has no catalog")
            .stderr
            .contains("trying again")
    );
}

#[cfg(unix)]
#[tokio::test]
async fn the_manuals_first_run_locks_the_old_accounts_that_would_hold_the_script_up() {
    use crate::jobs::{blocks, run_in_shell};

    let page = include_str!("../../docs/guarantees.md");
    let scripts = blocks(page, "A safe nightly sync", "sh");
    let stack = Stack::with_users(25).await;
    stack.write("service-accounts.csv", "User Name\nu1\n");
    stack.write("download", "Work Login,Work Email,Active\nu0,,1\n");
    run_in_shell(&stack, scripts[0]).await.expect_success();
    assert_eq!(stack.column("lockedOut").await, each(25, |n| json!(n > 1)));

    let night = run_in_shell(&stack, scripts[1]).await;
    assert!(!night.stderr.contains("wait"), "{night:?}");
    night.expect_success();
}

#[cfg(unix)]
#[tokio::test]
async fn the_manuals_wrapper_keeps_the_folder_after_a_night_that_fails() {
    use crate::jobs::{blocks, run_in_shell};

    crate::grace::wait_out_midnight().await;
    let page = include_str!("../../docs/guarantees.md");
    let scripts = blocks(page, "A safe nightly sync", "sh");
    let stack = Stack::with_users(3).await;
    stack.write("service-accounts.csv", "User Name\nu1\n");
    stack.write("download", "Work Login,Work Email,Active\nu0,,1\n");
    stack.write("nightly-sync", scripts[1]);
    let on_a_new_machine = r#"
        rm -rf .bulk-users; mkdir -p bucket; chmod +x nightly-sync
        BUCKET=private; export -f usersctl your-hr-export
        aws() { if [ "$3" = --delete ]; then cp -R "$4/." bucket; else cp -R bucket/. "$5"; fi; }
    "#;
    let script = format!("{on_a_new_machine}{}", scripts[2]);
    let first_night = run_in_shell(&stack, &script).await;
    first_night.expect_failure("had no memory");
    run_in_shell(&stack, &script).await.expect_success();
}

#[cfg(unix)]
#[tokio::test]
async fn the_manuals_script_is_quiet_on_good_nights_and_harmless_on_bad_ones() {
    use crate::{
        grace::{let_days_pass, wait_out_midnight},
        jobs::{blocks, run_in_shell},
    };

    wait_out_midnight().await;
    let (page, heading) = (
        include_str!("../../docs/guarantees.md"),
        "A safe nightly sync",
    );
    let header = blocks(page, heading, "csv")[0].lines().next().unwrap();
    let script = blocks(page, heading, "sh")[1];
    let mut stack = Stack::with_users(10).await;
    stack.write("service-accounts.csv", "User Name\nu9\n");
    let job = |name: &str, active: u8| format!("7,{name},{name}@example.com,Clerk,{active}");
    let mut jobs: Vec<String> = (0..9).map(|n| job(&format!("u{n}"), 1)).collect();
    jobs.extend([
        job("u0", 0),
        job("u1", 1),
        job("driver", 1),
        "8,,,Cook,1".to_owned(),
    ]);
    let export = |jobs: &[String]| csv(header, jobs.iter().cloned()) + "\nTotal: many\n";
    let night = async |stack: &Stack, download: String, is_good: bool, locked: &[usize]| {
        stack.write("download", download);
        let run = run_in_shell(stack, script).await;
        assert!(
            run.succeeded() == is_good && !(is_good && run.stderr.contains("warning")),
            "{run:?}"
        );
        let stored = stack.column("lockedOut").await;
        let expected: Value = (0..stored.as_array().unwrap().len())
            .map(|n| locked.contains(&n))
            .collect();
        assert_eq!(stored, expected, "{run:?}");
        let_days_pass(stack, 1);
        run
    };

    night(&stack, export(&jobs), true, &[]).await;
    assert_eq!(stack.gateway.take_writes().len(), 0);

    jobs.push(job("hired", 1));
    jobs[8] = jobs[8].replace("@example", "@new.example");
    night(&stack, export(&jobs), true, &[]).await;
    assert_eq!(
        stack.app.table.user("u8").await["email"],
        "u8@new.example.com"
    );

    // A starter's account is made five days before HR lists them.
    let starter = json!({"users": [user(10)]}).to_string();
    stack.app.import(starter).await.expect_success();
    for _ in 0..5 {
        let run = night(&stack, export(&jobs), true, &[]).await;
        assert!(
            run.stderr.contains("u10: never listed; missing since"),
            "{run:?}"
        );
    }
    jobs.push(job("u10", 1));
    night(&stack, export(&jobs), true, &[]).await;

    // An export lacks its end for a night: at the end of a row, or in the middle of one.
    let short = csv(header, jobs[..6].iter().cloned());
    night(&stack, short.clone(), true, &[]).await;
    night(&stack, export(&jobs), true, &[]).await;
    night(&stack, short + "7,u6,u6@exam", false, &[]).await;

    // One has two jobs, which both end. One is only dropped, and is locked on the third day after.
    (jobs[1], jobs[10]) = (job("u1", 0), job("u1", 0));
    jobs.remove(2);
    for _ in 0..3 {
        night(&stack, export(&jobs), true, &[1]).await;
    }
    night(&stack, export(&jobs), true, &[1, 2]).await;

    // A leaver's address goes to someone else, and an ended job keeps an old one.
    let parked = json!({"email": "left@example.com"});
    crate::history::change(&mut stack.app, "helpdesk", "u1", parked).await;
    for job in &mut jobs {
        *job = job
            .replace("u4@", "u1@")
            .replace("u0@example.com,Clerk,0", "old@example.com,Clerk,0");
    }
    for _ in 0..2 {
        let run = night(&stack, export(&jobs), true, &[1, 2]).await;
        assert!(!run.stdout.contains("locks nobody"), "{run:?}");
    }
    assert_eq!(stack.app.table.user("u4").await["email"], email(1));
    assert_eq!(stack.app.table.user("u0").await["email"], email(0));

    jobs.push(job("u2", 1));
    let rehire = night(&stack, export(&jobs), true, &[1, 2]).await;
    assert!(
        rehire.stderr.contains("Nobody is unlocked:\n  u2\n"),
        "{rehire:?}"
    );

    crate::history::change(&mut stack.app, "security", "u3", json!({"lockedOut": true})).await;
    let good = export(&jobs);
    for bad in [
        good.replace(",Active\n", ",Employed\n"),
        good.replace("Work Login", "Account"),
        good.replace("Work Email", "Mail"),
        String::new(),
        format!("{header}\n"),
        good.replace(",1\n", ",TRUE\n").replace(",0\n", ",FALSE\n"),
        good.replace(",1\n", ",x\n")
            .replace(",0\n", ",1\n")
            .replace(",x\n", ",0\n"),
    ] {
        night(&stack, bad, false, &[1, 2, 3]).await;
    }
}

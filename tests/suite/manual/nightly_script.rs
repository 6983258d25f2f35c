//! The scripts of `docs/nightly-sync.md`, on a larger directory and over many nights.

use serde_json::{Value, json};

use super::page::Page;
use crate::{
    stack::template::refusals,
    support::*,
    usersctl::absent::grace::{let_days_pass, wait_out_midnight},
    usersctl::update::preview_and_write::csv,
};

const PAGE: &str = "docs/nightly-sync.md";

#[tokio::test]
async fn the_manuals_first_run_locks_the_old_accounts_that_would_hold_the_script_up() {
    let page = Page::read(PAGE);
    let stack = Stack::with_users(25).await;
    stack.write("service-accounts.csv", "User Name\nu1\n");
    stack.write("download", "Work Login,Work Email,Active\nu0,,1\n");
    run_in_shell(&stack, &page.commands_under("Start with a run by hand"))
        .await
        .expect_success();
    assert_eq!(stack.column("lockedOut").await, each(25, |n| json!(n > 1)));

    let night = run_in_shell(&stack, page.file("nightly-sync")).await;
    assert!(!night.stderr.contains("wait"), "{night:?}");
    night.expect_success();
}

#[tokio::test]
async fn the_manuals_wrapper_keeps_the_folder_after_a_night_that_fails() {
    wait_out_midnight().await;
    let page = Page::read(PAGE);
    let stack = Stack::with_users(3).await;
    stack.write("service-accounts.csv", "User Name\nu1\n");
    stack.write("download", "Work Login,Work Email,Active\nu0,,1\n");
    stack.write("nightly-sync", page.file("nightly-sync"));
    let on_a_new_machine = r#"
        rm -rf .bulk-users; mkdir -p bucket; chmod +x nightly-sync
        BUCKET=private; export -f usersctl your-hr-export
        aws() { if [ "$3" = --delete ]; then cp -R "$4/." bucket; else cp -R bucket/. "$5"; fi; }
    "#;
    let script = format!("{on_a_new_machine}{}", page.file("nightly-job"));
    let first_night = run_in_shell(&stack, &script).await;
    first_night.expect_failure("had no memory");
    run_in_shell(&stack, &script).await.expect_success();
}

#[tokio::test]
async fn the_manuals_script_is_quiet_on_good_nights_and_harmless_on_bad_ones() {
    wait_out_midnight().await;
    let page = Page::read(PAGE);
    let header = page.file("hr.csv").lines().next().unwrap();
    let script = page.file("nightly-sync");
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
    crate::usersctl::history::change(&mut stack.app, "helpdesk", "u1", parked).await;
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
    let requests = stack.gateway.logged("request finished").await;
    assert!(requests.len() > 20);
    assert_eq!(refusals(&requests), 0);

    crate::usersctl::history::change(&mut stack.app, "security", "u3", json!({"lockedOut": true}))
        .await;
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

//! The rows and columns that flags leave out.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn ignore_rows_leaves_out_and_counts_the_rows_with_that_text() {
    let stack = Stack::with_users(4).await;
    let file = "userName,email,Active,Kind\nu0,old@example.com,0,\nu0,new@example.com,1,\n\
                u1,new@example.com,\"=\"\"0\"\"\",\nu2,temp@example.com,1, TEMP \nu3,blank@example.com,,\n";
    let flags = [
        "--yes",
        "--strict",
        "--ignore-rows",
        "active=0",
        "--ignore-rows",
        "Kind=temp",
    ];
    let stdout = stack.update(file, &flags).await.expect_success();
    assert!(
        stdout.contains("\nLeft out 3 rows, by --ignore-rows.\n"),
        "{stdout}"
    );
    assert_eq!(
        stack.column("email").await,
        json!(["new@example.com", email(1), email(2), "blank@example.com"])
    );
    let flags = [&flags[..], &["--ignore-unknown"]].concat();
    let stdout = stack.update(file, &flags).await.expect_success();
    assert!(!stdout.contains("locks nobody"), "{stdout}");

    // A column that is a field is still read.
    let file = "userName,departmentId\nu0,ENG\nu1,Legal\n";
    stack
        .update(file, &["--yes", "--ignore-rows", "departmentId=Legal"])
        .await
        .expect_success();
    assert_eq!(
        stack.column("departmentId").await,
        json!(["ENG", null, null, null])
    );
}

#[tokio::test]
async fn ignore_rows_stops_where_it_cannot_be_meant() {
    let stack = Stack::with_users(1).await;
    for (file, filter, exit_code, complaint) in [
        (
            "userName,Employed\nu0,0\n",
            "Active=0",
            1,
            "--ignore-rows names \"Active\", which is not",
        ),
        ("userName,Active\nu0,0\n", "Active", 2, "HEADER=TEXT"),
        (
            "userName,Active\nu0,0\n",
            "Active=0",
            1,
            "the file has no rows",
        ),
        (
            r#"[{"userName": "u0"}]"#,
            "Active=0",
            1,
            "are for spreadsheets",
        ),
    ] {
        let run = stack
            .update(file, &["--strict", "--ignore-rows", filter])
            .await;
        run.expect_exit(exit_code, complaint);
    }
    let run = stack
        .on_table(&["absent", "input", "--ignore-rows", "Active=0"])
        .await;
    run.expect_usage_error("unexpected argument");
}

#[tokio::test]
async fn import_takes_ignore_rows() {
    let app = App::with_users(0).await;
    let file = "userName,firstName,lastName,displayName,email,Active\n\
                a,A,B,C,same@example.com,0\nb,A,B,C,same@example.com,1\n";
    let run = app.import_with(file, &["--ignore-rows", "Active=0"]).await;
    assert!(
        run.succeeded() && run.stderr.contains("Left out 1 row"),
        "{run:?}"
    );
    assert_eq!(
        app.table.items().await["EMAIL#same@example.com"]["owner"],
        "b"
    );
}

#[tokio::test]
async fn ignore_unknown_stops_only_at_a_column_that_could_be_the_field() {
    let stack = Stack::with_users(2).await;
    for (header, cells, field) in [
        ("Timesheet Locked", ["yes", "no"], None),
        ("Months Inactive", ["1", "0"], None),
        ("Role on Grant", ["PI", ""], None),
        ("Role", ["Clerk", "Buyer"], None),
        ("Deactivated", ["2025-03-31", "NULL"], None),
        ("Clocked Out", ["17:05", "16:30"], None),
        ("Deactivated", ["yes", "2025-03-31"], Some("lockedOut")),
        ("Account Disabled", ["Y", ""], Some("lockedOut")),
        (
            "Block sign in (Yes/No) [accountEnabled] Required",
            ["No", "Yes"],
            Some("lockedOut"),
        ),
        ("Role", ["Close:Admin", ""], Some("roles")),
        ("Roles to Remove", ["Admin", ""], Some("removeRoles")),
    ] {
        let file = format!("userName,{header}\nu0,{}\nu1,{}\n", cells[0], cells[1]);
        let run = stack.update(file, &["--strict", "--ignore-unknown"]).await;
        match field {
            Some(field) => drop(run.expect_failure(&format!("looks like {field}."))),
            None => assert!(run.expect_success().contains(header)),
        }
    }
}

#[tokio::test]
async fn an_unnamed_first_column_is_unknown_if_it_has_values() {
    let stack = Stack::with_users(2).await;
    let file = ",user_name,phone_number\n0,u0,#\n";
    let run = stack.update(file, &["--yes"]).await;
    run.expect_failure("unknown column \"\" (the first, which has no name)")
        .expect_failure("--ignore ''");
    let cases: [(&str, &[&str]); 3] = [
        (file, &["--ignore-unknown"]),
        (file, &["--ignore", ""]),
        (",userName,phoneNumber\n,u0,#\n", &[]),
    ];
    for (n, (file, flags)) in cases.into_iter().enumerate() {
        let (file, flags) = (
            file.replace('#', &n.to_string()),
            [flags, &["--yes", "--strict"]].concat(),
        );
        stack.update(file, &flags).await.expect_success();
        assert_eq!(
            stack.column("phoneNumber").await,
            json!([n.to_string(), null])
        );
    }
    assert_eq!(
        crate::usersctl::absent::lists::locks(&stack, &[file.as_bytes()], &["--strict"]).await,
        ["u1"]
    );
}

#[tokio::test]
async fn unknown_columns_are_listed_and_left_out_unless_one_looks_misspelt() {
    let stack = Stack::with_users(1).await;
    let file = "User Name,Job Title,Department,Updated On,Phone Number\nu0,Clerk,Sales,today,1\n";
    stack
        .update(file, &[])
        .await
        .expect_failure("add --ignore-unknown");
    let stdout = stack
        .update(file, &["--yes", "--ignore-unknown"])
        .await
        .expect_success();
    assert!(
        stdout.contains(
            r#"unknown columns: "Job Title", "Department" (is it departmentId?), "Updated On"."#
        ),
        "{stdout}"
    );

    let usual = "userName,Job Role,Last Lockout Time,Status\nu0,Clerk,never,Active\n";
    let stdout = stack
        .update(usual, &["--strict", "--ignore-unknown"])
        .await
        .expect_success();
    assert!(
        stdout.contains("\n\"Status\" is not read, so it locks nobody.\n"),
        "{stdout}"
    );

    for (header, field) in [
        ("Lockd Out", "lockedOut"),
        ("Disabled", "lockedOut"),
        ("Locked?", "lockedOut"),
        ("Account Disabled", "lockedOut"),
        ("Roles to Remove", "removeRoles"),
        ("Role", "roles"),
        ("Remove Role", "removeRoles"),
        ("expect.verson", "expect.version"),
    ] {
        let file = format!("userName,Notes,{header}\nu0,x,\n");
        stack
            .update(&file, &["--ignore-unknown"])
            .await
            .expect_failure(&format!("\"{header}\" looks like {field}."));
        stack
            .update(&file, &["--ignore-unknown", "--ignore", header])
            .await
            .expect_success();
    }
}

#[tokio::test]
async fn an_ignored_column_that_may_be_about_access_gets_its_own_note() {
    let stack = Stack::with_users(2).await;
    for (header, cells, is_noted) in [
        ("AD Account Disabled", ["yes", "no"], true),
        ("Okta Suspended", ["TRUE", ""], true),
        ("Finance Roles to Remove", ["Close:Admin", ""], true),
        ("Finance Roles", ["Close:Admin", "(none)"], true),
        ("AD Account Disabled", ["2025-03-31", "2024-01-01"], false),
        ("Disabled Veteran", ["yes", "no"], false),
        ("Job Role", ["Clerk", "Buyer"], false),
    ] {
        let file = format!("userName,{header}\nu0,{}\nu1,{}\n", cells[0], cells[1]);
        let run = stack.update(file, &["--strict", "--ignore-unknown"]).await;
        let stdout = run.expect_success();
        let note = format!("\n\"{header}\" is not read, so it changes nobody's access.\n");
        assert_eq!(stdout.contains(&note), is_noted, "{stdout}");
    }
}

#[tokio::test]
async fn a_row_filter_that_matches_no_row_is_quoted_with_the_columns_values() {
    let stack = Stack::with_users(3).await;
    let file = "userName,firstName,lastName,displayName,email,Decision,Active,Kind\n\
                u0,A,B,C,u0@example.com,Keep,0.0,\n\
                u1,A,B,C,u1@example.com,Pending,1.0,\n\
                u2,A,B,C,u2@example.com,Keep,1.0,Temp\n";
    let filters = ["Decision=Keep,Pending", "Active=0", "Kind=temp"];
    let flags = filters.map(|filter| ["--ignore-rows", filter]).concat();
    let strict = [&flags[..], &["--strict", "--dry-run"]].concat();
    let previewed = stack.update(file, &strict).await.expect_success();
    let imported = stack.app.import_with(file, &flags).await;
    for said in [&previewed, &imported.stderr] {
        let notes = "--ignore-rows 'Decision=Keep,Pending' matches no row, so it leaves nothing \
                     out. That column holds \"Keep\", \"Pending\". To leave out several texts, \
                     repeat --ignore-rows for each.\n\
                     --ignore-rows 'Active=0' matches no row, so it leaves nothing out. That \
                     column holds \"0.0\", \"1.0\".\n\
                     Left out 1 row, by --ignore-rows.\n";
        assert!(said.contains(notes), "{said}");
    }
    imported.expect_success();
}

#[tokio::test]
async fn a_row_filter_that_matches_no_password_shows_none() {
    let stack = Stack::with_users(1).await;
    let file = "userName,Initial Password\nu0,hunter2\n";
    let flags = ["--ignore-rows", "initial password=none"];
    for run in [
        stack.update(file, &flags).await,
        stack.app.import_with(file, &flags).await,
    ] {
        let said = run.stdout + &run.stderr;
        assert!(
            said.contains("matches no row") && !said.contains("hunter2"),
            "{said}"
        );
    }
}

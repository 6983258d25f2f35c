//! `--value`, and the words for yes and no.

use serde_json::json;

use crate::{support::*, usersctl::reading::spreadsheets::previewed};

#[tokio::test]
async fn value_translates_a_cell_in_any_case_and_errors_point_to_it() {
    let stack = Stack::with_users(2).await;
    let file =
        "userName,lockedOut,departmentId,phoneNumber\nu0,WAHR,Vertrieb,#N/A\nu1,falsch,eng,1\n";
    let plain = stack
        .update(file.replace("falsch,eng", "no,Technik"), &["--yes"])
        .await
        .stdout;
    assert!(
        plain.contains("--value 'lockedOut:WAHR=VALUE'")
            && plain.contains("--value 'departmentId:TEXT=CODE'"),
        "{plain}"
    );

    let values = [
        "Locked Out:wahr=true",
        "lockedOut:FALSCH=",
        "departmentId:vertrieb=SALES",
        "phoneNumber:#N/A=(none)",
    ];
    let flags: Vec<&str> = values.iter().flat_map(|value| ["--value", value]).collect();
    stack.gateway.take_requests();
    let (records, _) = previewed(&stack, file, &flags).await;
    let expected = json!([
        {"userName": "u0", "lockedOut": true, "departmentId": "SALES", "phoneNumber": null},
        {"userName": "u1", "departmentId": "eng", "phoneNumber": "1"},
    ]);
    assert_eq!(records, expected);
}

#[tokio::test]
async fn a_value_flag_that_cannot_be_meant_stops_the_run() {
    let stack = Stack::with_users(1).await;
    let cases: [(&[&str], i32, &str); 4] = [
        (&["--value", "lockedOut=true"], 2, "FIELD:TEXT=VALUE"),
        (
            &["--value", "lockedOut:Y=ja"],
            2,
            "must be true, false or empty",
        ),
        (&["--value", "email:a=b"], 1, "no column is email"),
        (
            &[
                "--value",
                "lockedOut:Y=true",
                "--value",
                "lockedOut:y=false",
            ],
            1,
            "two meanings",
        ),
    ];
    for (flags, exit_code, complaint) in cases {
        stack
            .update("userName,lockedOut\nu0,Y\n", flags)
            .await
            .expect_exit(exit_code, complaint);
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

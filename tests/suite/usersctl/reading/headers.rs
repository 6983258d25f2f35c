//! A file with no `userName` column is told the real cause, and a remedy that works.

use serde_json::json;

use crate::{support::*, usersctl::absent::lists::absent};

/// What `update` and `absent` say when they refuse a file.
async fn refusals(stack: &Stack, file: &str, flags: &[&str], cause: &str) -> [String; 2] {
    let runs = [
        stack.update(file, flags).await,
        absent(stack, &[file.as_bytes()], flags).await,
    ];
    runs.map(|run| run.expect_failure(cause).stderr)
}

#[tokio::test]
async fn a_file_whose_first_row_names_a_user_is_told_to_add_a_header() {
    let stack = Stack::with_users(2).await;
    let cause = "row 1 names the user \"u0\". Add a header row";
    let cases: [(&str, &[&str]); 4] = [
        ("u0\nu1\n", &[]),
        ("7;U0;\n8;u1;Clerk\n", &[]),
        ("u0,Clerk\nu1,Clerk\n", &["--ignore-unknown"]),
        ("u0\nu1\n", &["--map", "HEADER=userName"]),
    ];
    for (file, flags) in cases {
        for said in refusals(&stack, file, flags, cause).await {
            assert!(
                said.contains("If it is the header, name the column"),
                "{said}"
            );
        }
    }

    let titled = "Run by,u0\nAccount,Job\nu1,Clerk\n";
    refusals(&stack, titled, &[], "--header-row").await;
    refusals(&stack, titled, &["--header-row", "2"], "--map").await;
    refusals(&stack, "Account\nu0\n", &[], "--map").await;
}

#[tokio::test]
async fn a_header_with_a_column_that_is_named_like_a_user_is_told_to_map_its_names() {
    let admin = with(user(1), json!({"userName": "admin"}));
    let stack = Stack::new(&with(directory(0), json!({"users": [user(0), admin]})), &[]).await;
    let advised = ["--map", "Account=userName", "--ignore-unknown", "--dry-run"];
    for (header, is_plainly_header) in [("Account,Email,Admin", true), ("Account,Job,Admin", false)]
    {
        let file = format!("{header}\nu0,,no\n");
        for said in refusals(&stack, &file, &[], "--map").await {
            assert_eq!(said.contains("no header"), !is_plainly_header, "{said}");
        }
        stack.update(&file, &advised).await.expect_success();
    }
}

#[tokio::test]
async fn a_value_that_is_a_fields_name_does_not_make_its_row_the_header() {
    let stack = Stack::with_users(3).await;
    let table =
        "Account,Key,State,Contact\nu0,hunter0,WA,Post\nu1,hunter1,ID,Post\nu2,hunter2,OR,Post\n";
    for (file, header_row) in [
        (table.to_owned(), 1),
        (table.replace("ID,Post", "ID,ID"), 1),
        (table.replace("ID,Post", "ID,Email"), 1),
        (table.replace("OR,Post", "OR,Post,stray"), 1),
        (format!("Staff\nPrinted,Monday\n{table}"), 3),
        (
            format!(
                "A,title,as,wide\n{}",
                table.replace("State,Contact", "Email,Roles")
            ),
            2,
        ),
    ] {
        let blamed = format!("row {header_row}: ");
        let imported = stack.app.import(&file).await.expect_failure(&blamed);
        for said in refusals(&stack, &file, &[], &blamed)
            .await
            .iter()
            .chain([&imported.stderr])
        {
            assert!(!said.contains("hunter"), "{said}");
        }
    }
}

#[tokio::test]
async fn a_file_whose_lines_are_each_one_cell_is_told_so() {
    let stack = Stack::with_users(2).await;
    let cause = "each line is one cell";
    for file in [
        "\"userName,lockedOut\"\n\"u0,yes\"\n\"u1,no\"\n",
        "Leavers\n\"Account;Job\"\n\"u0;\"\"Clerk, senior\"\"\"\n",
    ] {
        for said in refusals(&stack, file, &[], cause).await {
            assert!(
                !said.contains("--map") && !said.contains("--ignore"),
                "{said}"
            );
        }
        stack.app.import(file).await.expect_failure(cause);
    }
    refusals(&stack, "\"Login, short\"\nu0\nu1\n", &[], "--map").await;
}

//! `usersctl absent` locks the right people.

use serde_json::{Value, json};

use crate::{support::*, usersctl::reading::spreadsheets::workbook};

pub async fn absent(stack: &Stack, files: &[&[u8]], flags: &[&str]) -> Run {
    let mut command = stack.command(&[&["absent"], flags].concat());
    for (n, contents) in files.iter().enumerate() {
        std::fs::write(stack.path(&format!("list{n}")), contents).unwrap();
        command.arg(format!("list{n}"));
    }
    command.envs(App::variables(&stack.app.proxy));
    Run::of(command).await
}

/// Two workbooks of these rows: one whose second column is hidden, and one whose third row is.
pub fn with_column_or_row_hidden(rows: &[&[&str]]) -> [Vec<u8>; 2] {
    [true, false].map(|is_column| {
        let mut book = workbook(&[("Staff", rows)]);
        let sheet = book.worksheet_from_index(0).unwrap();
        match is_column {
            true => sheet.set_column_hidden(1).unwrap(),
            false => sheet.set_row_hidden(2).unwrap(),
        };
        book.save_to_buffer().unwrap()
    })
}

/// The names in the records.
pub async fn locks(stack: &Stack, files: &[&[u8]], flags: &[&str]) -> Vec<String> {
    let records: Vec<Value> =
        serde_json::from_str(&absent(stack, files, flags).await.expect_success()).unwrap();
    records
        .iter()
        .map(|record| record["userName"].as_str().unwrap().to_owned())
        .collect()
}

#[tokio::test]
async fn absent_pins_a_lock_for_each_unlocked_user_whom_no_file_names() {
    let users = each(6, |n| {
        with(
            user(n),
            json!({"id": format!("id-{n}"), "lockedOut": n == 5}),
        )
    });
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let book = workbook(&[(
        "Staff",
        &[
            &["Login", "Grade", "email"],
            &["U0", "#REF!", "not an email"],
            &["u0"],
            &["joiner"],
        ],
    )])
    .save_to_buffer()
    .unwrap();
    let files: [&[u8]; 3] = [&book, b"User Name\n u1 \n", br#"[{"userName": "u2"}]"#];
    let run = absent(&stack, &files, &["--map", "Login=userName"]).await;
    assert!(
        run.stderr
            .ends_with("\n  joiner\n2 users to lock, of 5 that are unlocked.\n"),
        "{run:?}"
    );
    let lock = |n| json!({"userName": format!("u{n}"), "lockedOut": true, "expect": {"id": format!("id-{n}"), "version": 1}});
    assert_eq!(
        run.expect_success().parse::<Value>().unwrap(),
        json!([lock(3), lock(4)])
    );
    assert!(
        stack
            .app
            .proxy
            .take_calls()
            .iter()
            .all(|call| ["DescribeTable", "Scan"].contains(&call.operation.as_str()))
    );
}

#[tokio::test]
async fn absent_makes_no_records_if_a_name_may_have_been_lost() {
    let stack = Stack::with_users(3).await;
    for (file, complaint) in [
        ("userName\n", "it has no rows"),
        ("[]", "it has no rows"),
        ("userName,Grade\nu1,A\n,B\n", "row 3 has no userName"),
        ("userName\nu1\n#N/A\n", "row 3: userName is \"#N/A\""),
        (r#"[{"userName": 7}]"#, "record 1 has no userName"),
        ("userName,Grade\nu1,A\nu", "may have been cut off"),
        (
            "userName,Grade,Site\nMovers\njoiner,A,B\nu1,Anal",
            "row 4: the file may have been cut off",
        ),
        (
            "Name,userName\nDoe, Jo,u9\n",
            "Column 3 has a value but no header",
        ),
        (
            "Name,userName,Grade\nDoe, Jo,u1,\n",
            "has \"u1\" outside the column userName",
        ),
        (
            "Grade,userName\nA,u1\nuserName,Agency\nu2,Acme\n",
            "two tables",
        ),
        ("Run by:,u1\nuserName,Grade\nu2,A\n", "add --header-row 2"),
        ("u1\nuserName\nu2\n", "above the header"),
        ("userName,Grade\nu1,\"\nu2,\"\n", "other users: \"u2\""),
        ("userName\nZoÃ«\n", "looks damaged"),
    ] {
        let run = absent(&stack, &[b"userName\nu0\n", file.as_bytes()], &[]).await;
        assert_eq!(
            run.expect_failure("no records were made")
                .expect_failure(complaint)
                .stdout,
            ""
        );
    }
}

#[tokio::test]
async fn titles_notes_and_people_with_no_account_do_not_stop_it() {
    let stack = Stack::with_users(3).await;
    let cases: [(&str, &[&str]); 7] = [
        (
            "Sorted by,User Name\nRun by,u0\nGrade,userName\nA,u0\nB,u1\n",
            &[],
        ),
        ("Run by:,u0\nGrade,userName\nA,u0\nB,u1\n", &[]),
        (
            "Run by:,u2\nGrade,userName\nA,u0\nB,u1\n",
            &["--header-row", "2"],
        ),
        (
            "userName,Grade,Notes\nu0,A,\"took over from\nu2\"\nu1,B,\n",
            &[],
        ),
        ("userName,Grade\nu0\nuserName,Grade\nu1\n", &[]),
        ("userName,Manager\nu0,u2\nu1,u2\njoiner,u2\n", &[]),
        (
            "Grade,userName\nA,u0\nB,\nC,N/A\nD,joiner\nE,u1\nTotal: 5",
            &["--skip-unknown-users"],
        ),
    ];
    for (file, flags) in cases {
        let flags = [flags, &["--strict"]].concat();
        assert_eq!(
            locks(&stack, &[file.as_bytes()], &flags).await,
            ["u2"],
            "{file}"
        );
    }
}

#[tokio::test]
async fn someone_is_a_leaver_if_value_turns_each_of_their_rows_into_a_lock() {
    let stack = Stack::with_users(5).await;
    let hr = b"userName,Status\nu0,Active\nu1,Terminated\nu1,terminated\nu2,Terminated\nu2,Active\nu3,Terminated\nu4,\n";
    let flags = [
        "--strict",
        "--map",
        "Status=lockedOut",
        "--value",
        "lockedOut:Terminated=true",
    ];
    assert_eq!(
        locks(&stack, &[hr, b"userName\nu3\n"], &flags).await,
        ["u1"]
    );
    let export = b"userName,lockedOut\nu0,true\nu1,no\nu2,no\nu3,no\n";
    assert_eq!(locks(&stack, &[export], &[]).await, ["u4"]);
}

#[tokio::test]
async fn a_mapped_column_with_no_value_that_locks_is_read_as_update_reads_it() {
    let stack = Stack::with_users(5).await;
    let hr = "userName,Terminated\nu0,No\nu1,Yes\nu2,\nu3,1.0\nu4,N\n";
    let flags = ["--map", "Terminated=lockedOut", "--value", "lockedOut:N="];
    let strict = [&flags[..], &["--strict"]].concat();
    assert_eq!(locks(&stack, &[hr.as_bytes()], &strict).await, ["u1", "u3"]);

    let plain = hr.replace(",N\n", ",no\n");
    let old_export = b"userName,Locked Out\nu0,true\nu2,true\n";
    let only_mapped = ["--map", "Terminated=lockedOut", "--strict"];
    let both_in_one = b"userName,Terminated,Locked Out\nu0,no,yes\nu1,yes,\nu2\nu3\nu4\n";
    assert_eq!(locks(&stack, &[both_in_one], &only_mapped).await, ["u1"]);
    let only_in_export = plain.replace("u2,\n", "");
    let files = [only_in_export.as_bytes(), old_export];
    assert_eq!(locks(&stack, &files, &only_mapped).await, ["u1", "u3"]);

    stack
        .update(plain, &[&only_mapped[..], &["--yes"]].concat())
        .await
        .expect_success();
    assert_eq!(
        stack.column("lockedOut").await,
        json!([false, true, false, true, false])
    );
}

#[tokio::test]
async fn a_mapped_column_that_update_would_refuse_gets_a_warning_and_locks_nobody() {
    let stack = Stack::with_users(2).await;
    for (header, cell, mapped, warning) in [
        (
            "Status",
            "Terminated",
            "Status",
            "\"Terminated\" may mean that \"u1\" has left",
        ),
        (
            "Active",
            "0",
            "Active",
            "\"0\" may mean that \"u1\" has left",
        ),
        (
            "Active",
            "yes",
            "Active",
            "\"yes\" may mean that \"u1\" has left",
        ),
        (
            "Leaver",
            "#N/A",
            "Leaver",
            "\"#N/A\" may mean that \"u1\" has left",
        ),
        (
            "Left",
            "yes",
            "Leaver",
            "--map names \"Leaver\", but no column is lockedOut",
        ),
    ] {
        let file = format!("userName,{header}\nu0,\nu1,{cell}\n");
        let map = format!("{mapped}=lockedOut");
        let lenient = absent(&stack, &[file.as_bytes()], &["--map", &map]).await;
        assert!(lenient.stderr.contains(warning), "{lenient:?}");
        assert_eq!(lenient.expect_success(), "[]\n");
        let strict = absent(&stack, &[file.as_bytes()], &["--map", &map, "--strict"]).await;
        assert_eq!(strict.expect_failure(warning).stdout, "");
    }
}

#[tokio::test]
async fn it_stops_if_no_name_matches() {
    let stack = Stack::with_users(2).await;
    for flags in [&[][..], &["--skip-unknown-users"]] {
        let run = absent(&stack, &[b"userName\nu0@corp\nu1@corp\n"], flags).await;
        assert_eq!(
            run.expect_failure("no name in the files matches a user")
                .stdout,
            ""
        );
    }
}

#[tokio::test]
async fn sheet_can_be_repeated_as_the_advice_says_and_each_must_exist() {
    let stack = Stack::with_users(3).await;
    let sheets: [(&str, &[&[&str]]); 2] = [
        ("Staff", &[&["userName"], &["u0"]]),
        ("Temps", &[&["userName"], &["u1"]]),
    ];
    let book = workbook(&sheets).save_to_buffer().unwrap();
    absent(&stack, &[&book], &[])
        .await
        .expect_failure("as in --sheet 'Staff' --sheet 'Temps'");
    assert_eq!(
        locks(&stack, &[&book], &["--sheet", "Staff", "--sheet", "temps"]).await,
        ["u2"]
    );
    absent(&stack, &[&book], &["--sheet", "Staff", "--sheet", "Tmps"])
        .await
        .expect_failure("no workbook has the sheet \"Tmps\"");
}

#[tokio::test]
async fn each_warning_stops_it_when_strict() {
    let stack = Stack::with_users(3).await;
    let sheets: [(&str, &[&[&str]]); 2] = [
        ("Staff", &[&["userName"], &["u0"], &["u1"]]),
        ("Temps", &[&["Login"], &["u2"]]),
    ];
    let book = workbook(&sheets).save_to_buffer().unwrap();
    let terminated = ["--value", "lockedOut:Terminated=true"];
    let both = [&terminated[..], &["--value", "lockedOut:Active="]].concat();
    let cases: [(&[u8], &[&str], &str); 5] = [
        (
            &book,
            &[],
            "\"u2\" is to be locked, but is named in row 2 of the sheet \"Temps\"",
        ),
        (b"userName\nu0\n", &[], "locks most users: 2 of the 3"),
        (
            b"userName,Status\nu0,Active\nu1,Terminated\n",
            &terminated,
            "no column is lockedOut",
        ),
        (
            b"userName,lockedOut\nu0,Active\nu1,Retired\n",
            &both,
            "\"Retired\" may mean that \"u1\" has left",
        ),
        (b"userName,Grade\nu0\nu1", &[], "may have been cut off"),
    ];
    for (file, flags, warning) in cases {
        let lenient = absent(&stack, &[file], flags).await;
        assert!(
            lenient.succeeded() && lenient.stderr.contains(warning),
            "{lenient:?}"
        );
        let strict = absent(&stack, &[file], &[flags, &["--strict"]].concat()).await;
        assert_eq!(strict.expect_failure(warning).stdout, "");
    }
    assert_eq!(
        locks(&stack, &[&book], &["--strict", "--sheet", "Staff"]).await,
        ["u2"]
    );
}

#[tokio::test]
async fn a_cut_row_does_not_stop_it_if_nobody_is_missing() {
    let stack = Stack::with_users(3).await;
    let file = b"userName,lockedOut,Site\nu0,Left,A\nu1,,A\nu2,";
    let flags = ["--value", "lockedOut:Left=true"];
    assert_eq!(locks(&stack, &[file], &flags).await, ["u0"]);
}

//! Files that would lose a row or invent a value, and the doubts that `--strict` makes errors.

use serde_json::{Value, json};

use crate::{
    support::*, usersctl::reading::spreadsheets::workbook, usersctl::reading::workbooks::zip_of,
};

#[tokio::test]
async fn a_file_that_would_lose_rows_stops_and_names_them() {
    let stack = Stack::with_users(40).await;
    let far_down: String = (0..40).map(|n| format!("u{n},ENG\n")).collect();
    let unchanged: String = [
        "",
        "Close:Admin",
        "Close:CloseAdmin",
        "JournalEntry:Preparer",
        "JournalEntry:Approver",
    ]
    .map(|role| format!("u0,,{role}\n"))
    .concat();
    let cases = [
        // The first five lines change nothing, and the sixth is not tried.
        (
            &*format!("{unchanged}u0,Close:Admin,\nuserName,addRoles,removeRoles\nu1,,\n"),
            "above the header, in row 6.",
        ),
        // Where the rows have spaces too, such a line is no prose.
        (
            "userName, departmentId, Notes\nu0, ENG,\"left\nu1, ENG, gone\"\n",
            "other users: \"u1\"",
        ),
        // Nor is one above the header.
        (
            "u0, ENG\nuserName,departmentId\nu1,ENG\n",
            "above the header, in row 1.",
        ),
        (
            "u0,true\nu1,true\nuserName,lockedOut\nu2,true\n",
            "above the header, in rows 1, 2. The header is in row 3",
        ),
        (
            "Movers\nu0,ENG\nuserName,departmentId\nu2,ENG\n",
            "above the header, in row 2.",
        ),
        ("u0,ENG\nuserName,departmentId\n", "add --header-row 2"),
        (
            "Grade,userName,lockedOut\nA,u0,yes\nuserName,Agency,End\nu1,Acme,May\n",
            "headers in rows 1 and 3",
        ),
        (
            "userName,phoneNumber\nu0,1\nuserName,Agency\nu1,Acme\n",
            "headers in rows 1 and 3",
        ),
        // The lost row changes nothing, but its lock would go to u0.
        (
            "userName,Notes,lockedOut\nu0,\",yes\nu1,\",no\n",
            "other users: \"u1\"",
        ),
        (
            &format!("{far_down}userName,departmentId\n"),
            "19, 20 and 20 more. The header is in row 41",
        ),
        (
            "A\nuserName,lockedOut\nu0,yes\n\nB\nuserName,departmentId,locationId\nu1,ENG,APAC\n",
            "headers in rows 2 and 6",
        ),
        (
            "userName,lockedOut\nu0,yes\n\nuserName,accessClose\nu1,yes\n",
            "headers in rows 1 and 4",
        ),
        (
            "userName,lockedOut\nu0,yes\nEmployee,r2RAdmin\nu1,yes\n",
            "headers in rows 1 and 3",
        ),
        (
            "userName,firstName\nu0,A\nLogin,lastName\nu1,B\n",
            "headers in rows 1 and 3",
        ),
        (
            "userName,lockedOut,Notes\nu0,true,\"left\nu1,true,a 27\" screen\n",
            "row 2: a cell that starts with a quote",
        ),
        (
            "userName,displayName\nu0,\"A\nu1,B \"b\" C\n",
            "row 2: a cell that starts with a quote",
        ),
        (
            "userName,lockedOut,Notes\nu0,true,x\nu1,true,\"\nu2,true,\"\n",
            "row 3: a cell that starts with a quote (\") runs on over the rows of other users: \"u2\"",
        ),
        (
            "userName;departmentId;Notes\nu0;ENG;\"\nu1;ENG;\"\n",
            "other users: \"u1\"",
        ),
        (
            "Notes,userName,departmentId\n\",u0,ENG\n\",u1,ENG\n",
            "other users: \"u0\"",
        ),
    ];
    for (file, complaint) in cases {
        stack
            .update(file, &["--yes", "--ignore-unknown"])
            .await
            .expect_failure(complaint);
    }
    assert_eq!(stack.gateway.take_writes().len(), 0);
}

#[tokio::test]
async fn import_stops_at_the_same_files_and_warns_of_the_same_values() {
    let app = App::with_users(0).await;
    let header = "userName,firstName,lastName,displayName,email,phoneNumber\n";
    let row = |name: &str, phone: &str| format!("{name},A,B,A B,{name}@example.com,{phone}\n");
    for (file, complaint) in [
        (
            [&row("a", ""), header, &row("b", "")].concat(),
            "above the header, in row 1",
        ),
        (
            [
                header,
                &row("a", ""),
                &header.replace("firstName,lastName", "lastName,firstName"),
                &row("b", ""),
            ]
            .concat(),
            "headers in rows 1 and 3",
        ),
        (
            [header, &row("a", "\""), &row("b", "\"")].concat(),
            "other users: \"b\"",
        ),
        (
            [header, "a,A,B,A B,a@example.co"].concat(),
            "may have been cut off",
        ),
    ] {
        app.import(file).await.expect_failure(complaint);
    }
    assert_eq!(app.export().await["users"], json!([]));
    let run = app
        .import(["Staff\n", header, &row("a", "N/A")].concat())
        .await;
    let said = "Skipped row 1, above the header.\nwarning: row 3 \"a\": phoneNumber is \"N/A\", which looks like a placeholder";
    assert!(run.succeeded() && run.stderr.starts_with(said), "{run:?}");
}

#[tokio::test]
async fn a_short_last_row_with_no_line_end_fails_until_it_gets_one() {
    let stack = Stack::with_users(2).await;
    let file = "userName,email,lockedOut\nu0,,true\nu1,new@example.co";
    let run = stack
        .update(file, &["--yes", "--failures", "failed.csv"])
        .await
        .expect_failure("1 row failed");
    assert!(
        run.stdout
            .contains("row 3, u1: The file may have been cut off")
            && run.stdout.contains("add a line break")
    );
    stack
        .update(stack.read("failed.csv"), &["--yes"])
        .await
        .expect_failure("1 row failed");
    assert_eq!(stack.app.table.user("u1").await["email"], email(1));
    stack
        .update(format!("{file}\n"), &["--yes"])
        .await
        .expect_success();
    assert_eq!(stack.app.table.user("u1").await["email"], "new@example.co");
}

#[tokio::test]
async fn a_cut_list_of_roles_fails_like_cut_text() {
    let stack = Stack::with_users(1).await;
    for column in ["roles", "addRoles"] {
        let file = format!("userName,{column},lockedOut\nu0,Close:Admin;");
        let run = stack
            .update(file, &["--yes"])
            .await
            .expect_failure("1 row failed");
        assert!(
            run.stdout.contains("u0: The file may have been cut off"),
            "{run:?}"
        );
    }
    assert_eq!(stack.column("roles").await, json!([null]));
}

#[tokio::test]
async fn a_doubtful_row_gets_a_warning_and_fails_when_strict() {
    let stack = Stack::with_users(1).await;
    let mut book = workbook(&[("Users", &[&["userName", "phoneNumber"], &["u0", "1"]])]);
    book.worksheet_from_index(0)
        .unwrap()
        .set_row_hidden(1)
        .unwrap();
    let record = |extra: Value| {
        with(json!({"userName": "u0", "lockedOut": true}), extra)
            .to_string()
            .into_bytes()
    };
    let cases = [
        (
            b"userName,phoneNumber\nu0,\\N\n".to_vec(),
            "looks like a placeholder",
        ),
        ("userName,displayName\nu0,ZoÃ«\n".into(), "looks garbled"),
        (
            b"userName,middleName,lastName\nu0,Cole\n".to_vec(),
            "The row has 2 cells, but the header has 3",
        ),
        (
            b"userName,displayName,phoneNumber\nu0,Doe, Jo,\n".to_vec(),
            "more than the others. If a cell holds the delimiter, put that cell in quotes. If the last cell is only blank, delete the delimiter",
        ),
        (
            b"userName,displayName\nu0,Chlo? D\n".to_vec(),
            "? in place of a letter",
        ),
        (book.save_to_buffer().unwrap(), "The row is hidden"),
        (
            record(json!({"name": {"middleName": "NULL"}})),
            "looks like a placeholder",
        ),
        (record(json!({"active": false})), "Unknown field \"active\""),
        (
            record(json!({"expect": {"unmodifiedSince": "2999-01-01T00:00:00Z"}})),
            "in the future",
        ),
    ];
    for (file, doubt) in cases {
        let lenient = stack.update(&file, &["--dry-run"]).await.expect_success();
        assert!(
            lenient.split_once("Warnings:").unwrap().1.contains(doubt),
            "{lenient}"
        );
        let strict = stack
            .update(&file, &["--yes", "--strict"])
            .await
            .expect_failure("failed")
            .stdout;
        assert!(
            strict.split_once("Failures").unwrap().1.contains(doubt),
            "{strict}"
        );
    }
    assert_eq!(stack.gateway.take_writes().len(), 0);
    let flags = ["--yes", "--strict", "--value", "lastName:NULL=NULL"];
    stack
        .update("userName,lastName\nu0,NULL\n", &flags)
        .await
        .expect_success();
    assert_eq!(stack.app.table.user("u0").await["lastName"], "NULL");
}

#[tokio::test]
async fn a_doubt_about_the_whole_file_is_a_warning_that_stops_it_when_strict() {
    let stack = Stack::with_users(2).await;
    let cases: [(&str, &[&str], &str); 4] = [
        (
            "userName,Job,departmentId\nu0,Clerk,ENG\nu1,Anal",
            &["--ignore", "Job"],
            "Row 3: the file may have been cut off",
        ),
        (
            "u0,Legal\nuserName,departmentId\nu1,ENG\n",
            &[],
            "Row 1, above the header, looks like a row for \"u0\"",
        ),
        (
            "userName,departmentId,Notes\nu0,ENG,\"\nu1,Legal,\"\n",
            &["--ignore", "Notes"],
            "looks like a row for \"u1\"",
        ),
        (
            "userName,displayName\nu0,Jörg\n",
            &["--charset", "windows-1250"],
            "The file is UTF-8",
        ),
    ];
    for (file, flags, doubt) in cases {
        let lenient = stack
            .update(file, &[flags, &["--dry-run"]].concat())
            .await
            .expect_success();
        assert!(
            lenient.split_once("Warnings:").unwrap().1.contains(doubt),
            "{lenient}"
        );
        stack
            .update(file, &[flags, &["--yes", "--strict"]].concat())
            .await
            .expect_failure(doubt);
    }
    assert_eq!(stack.gateway.take_writes().len(), 0);
}

#[tokio::test]
async fn a_row_that_strict_refuses_frees_no_email_for_another() {
    let stack = Stack::with_users(3).await;
    let file = "userName,email,phoneNumber\nu0,u1@example.com,\nu1,new@example.com,N/A\nu2,,2\n";
    let run = stack
        .update(file, &["--yes", "--strict"])
        .await
        .expect_failure("2 rows failed");
    assert!(
        run.stdout
            .starts_with("3 rows: 1 to change, 0 unchanged, 2 failing."),
        "{run:?}"
    );
    assert_eq!(stack.column("version").await, json!([1, 1, 2]));
}

#[tokio::test]
async fn each_kind_of_unusable_file_or_cell_has_its_cause_named() {
    let stack = Stack::with_users(1).await;
    let book = workbook(&[("Users", &[&["userName"]])])
        .save_to_buffer()
        .unwrap();
    let only = |name: &str| zip_of([(name.to_owned(), String::new())]);
    for (file, cause) in [
        (only("content.xml"), "(.ods); save it as .xlsx"),
        (only("xl/workbook.bin"), "(.xlsb); save it as .xlsx"),
        (book[..book.len() / 2].to_vec(), "cut off or damaged"),
        (b"<HTML><td>Zo\xeb".to_vec(), "a web page (HTML)"),
        (b"<?xml version=\"1.0\"?><Workbook>".to_vec(), "it is XML"),
        (
            b"userName,email,email\n".to_vec(),
            "delete column 2 or column 3",
        ),
        (
            b"userName,phoneNumber\nu0,System.Object[]\n".to_vec(),
            "which a script has written",
        ),
        (
            b"userName,roles\nu0,\"Close:Admin, Close:CloseAdmin\"\n".to_vec(),
            "semicolon (;)",
        ),
        (
            b"userName,roles\nu0,Close:Admin,Close:CloseAdmin\n".to_vec(),
            "semicolon (;)",
        ),
        (
            b"userName,roles\nu0,\"Close:Admin,CloseAdmin\"\n".to_vec(),
            "semicolon (;)",
        ),
    ] {
        let run = stack.update(file, &["--yes"]).await;
        assert!(
            !run.succeeded() && (run.stdout.contains(cause) || run.stderr.contains(cause)),
            "{cause}: {run:?}"
        );
    }
    let (file, map) = ("userName,email,Mail\nu0,,\n", ["--map", "Mail=email"]);
    stack
        .update(file, &map)
        .await
        .expect_failure("as in --ignore 'Mail'");
    stack
        .update(file, &[map, ["--ignore", "Mail"]].concat())
        .await
        .expect_success();
}

const USERS: usize = 6;

/// A clean sheet in which each row gives its user a value that only this sheet has.
struct Clean {
    header: Vec<String>,
    rows: Vec<Vec<String>>,
    value: String,
}

impl Clean {
    fn random(rng: &mut fastrand::Rng, round: usize) -> Self {
        let mut columns = vec!["userName", "phoneNumber"];
        columns.extend(
            ["lockedOut", "Notes", "departmentId"]
                .into_iter()
                .filter(|_| rng.bool()),
        );
        rng.shuffle(&mut columns);
        let value = format!("{round}x");
        let cell = |n: usize, column: &str| match column {
            "userName" => format!("u{n}"),
            "phoneNumber" => value.clone(),
            "lockedOut" => "false".to_owned(),
            "departmentId" => "ENG".to_owned(),
            _ => "left in May".to_owned(),
        };
        let rows = (0..USERS)
            .map(|n| columns.iter().map(|column| cell(n, column)).collect())
            .collect();
        Self {
            header: columns.iter().map(|name| (*name).to_owned()).collect(),
            rows,
            value,
        }
    }

    fn damaged(&self, rng: &mut fastrand::Rng) -> (&'static str, String) {
        let mut lines: Vec<Vec<String>> = [&self.header]
            .into_iter()
            .chain(&self.rows)
            .cloned()
            .collect();
        let (width, kind) = (
            self.header.len(),
            *rng.choice(&["sorted", "stacked", "quoted", "cut"]).unwrap(),
        );
        match kind {
            "sorted" => lines[..=rng.usize(1..=USERS)].rotate_left(1),
            "stacked" => {
                let (start, turn) = (rng.usize(2..=USERS), rng.usize(..width));
                lines.insert(start, self.header.clone());
                lines[start..]
                    .iter_mut()
                    .for_each(|cells| cells.rotate_left(turn));
                lines.insert(
                    start,
                    vec![if rng.bool() {
                        "Movers".to_owned()
                    } else {
                        String::new()
                    }],
                );
            }
            "quoted" => {
                let (first, mut column) = (rng.usize(1..USERS), rng.usize(..width));
                lines[first][column].insert(0, '"');
                if rng.bool() {
                    column = rng.usize(..width);
                }
                let cell = &mut lines[rng.usize(first + 1..=USERS)][column];
                match rng.u8(..4) {
                    0 => {}
                    1 => cell.insert(0, '"'),
                    _ => cell.push('"'),
                }
            }
            _ => {}
        }
        let (delimiter, line_end) = (
            *rng.choice(&[",", ";", "\t"]).unwrap(),
            *rng.choice(&["\n", "\r\n"]).unwrap(),
        );
        let mut text: String = lines
            .iter()
            .map(|cells| cells.join(delimiter) + line_end)
            .collect();
        if kind == "cut" {
            text.truncate(rng.usize(text.len() / 2..text.len()));
        }
        (kind, text)
    }
}

#[tokio::test]
async fn no_damaged_sheet_exits_0_while_a_row_goes_unapplied_and_unmentioned() {
    let stack = Stack::with_users(USERS).await;
    let (mut rng, mut outcomes) = (
        fastrand::Rng::with_seed(1),
        std::collections::BTreeSet::new(),
    );
    for round in 0..160 {
        let clean = Clean::random(&mut rng, round);
        let (kind, text) = clean.damaged(&mut rng);
        let run = stack.update(&text, &["--yes", "--ignore-unknown"]).await;
        outcomes.insert((kind, run.succeeded()));
        if !run.succeeded() {
            continue;
        }
        let warnings = run.stdout.split_once("Warnings:").unwrap_or_default().1;
        for name in (0..USERS).map(|n| format!("u{n}")) {
            let is_in_file = text
                .lines()
                .any(|line| line.contains(&name) && line.contains(&clean.value));
            let is_applied = stack.app.table.user(&name).await["phoneNumber"] == clean.value;
            assert!(
                !is_in_file || is_applied || warnings.contains(&name),
                "{name} is lost from\n{text}\n{run:?}"
            );
        }
    }
    for outcome in [
        ("sorted", false),
        ("stacked", false),
        ("quoted", false),
        ("cut", false),
        ("cut", true),
    ] {
        assert!(outcomes.contains(&outcome), "no sheet gave {outcome:?}");
    }
}

#[tokio::test]
async fn na_is_a_placeholder_only_in_capitals_as_a_phone_number_or_a_middle_name() {
    let stack = Stack::with_users(1).await;
    let strict = ["--strict", "--yes"];
    for file in [
        "userName,phoneNumber\nu0,NA\n",
        "userName,middleName\nu0,NA\n",
        r#"[{"userName": "u0", "name": {"middleName": "NA"}}]"#,
    ] {
        let run = stack.update(file, &strict).await.expect_failure("failed");
        assert!(run.stdout.contains("looks like a placeholder"), "{run:?}");
    }
    let names = "userName,firstName,middleName,lastName,displayName\nu0,NA,Na,NA,NA\n";
    stack.update(names, &strict).await.expect_success();
    let meant = [&strict[..], &["--value", "middleName:NA=NA"]].concat();
    let file = "userName,middleName\nu0,NA\n";
    stack.update(file, &meant).await.expect_success();
    let user = stack.app.table.user("u0").await;
    assert_eq!([&user["middleName"], &user["lastName"]], ["NA", "NA"]);
}

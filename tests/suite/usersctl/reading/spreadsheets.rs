//! Spreadsheets as people save them, for `update` and `import`, and as `export` writes them.

use rust_xlsxwriter::{ExcelDateTime, Format, Formula, Workbook};
use serde_json::{Value, json};

use crate::support::*;

const CLEAN: &str = "userName,name.firstName,roles,userAccess.r2RAdmin\nu0,Zoë,\"Close:Admin; JournalEntry:Preparer\",true\nu9,A,,\n";

/// The records of the longest dry run, since the others only ask about names; and the preview.
pub async fn previewed(stack: &Stack, file: impl AsRef<[u8]>, flags: &[&str]) -> (Value, String) {
    let run = stack.update(file, &[&["--dry-run"], flags].concat()).await;
    let requests = stack.gateway.take_requests();
    let longest = requests.iter().max_by_key(|sent| sent.body.len());
    (
        longest.unwrap_or_else(|| panic!("{run:?}")).records(),
        run.stdout,
    )
}

pub fn workbook(sheets: &[(&str, &[&[&str]])]) -> Workbook {
    let mut workbook = Workbook::new();
    for (name, rows) in sheets {
        let sheet = workbook.add_worksheet().set_name(*name).unwrap();
        for (row, cells) in (0..).zip(*rows) {
            sheet.write_row(row, 0, cells.iter().copied()).unwrap();
        }
    }
    workbook
}

#[tokio::test]
async fn each_way_of_saving_reads_as_the_clean_file_and_keeps_the_row_numbers() {
    let stack = Stack::with_users(1).await;
    let (clean, _) = previewed(&stack, CLEAN, &[]).await;
    let utf16 = |text: String| {
        text.encode_utf16()
            .flat_map(u16::to_le_bytes)
            .collect::<Vec<u8>>()
    };
    let header: &[&str] = &["USER_NAME", "First Name", "Roles", "r2r-admin"];
    let rows: &[&[&str]] = &[
        &["Changes"],
        &[],
        header,
        &["u0", "Zoë", "Close:Admin\nJournalEntry:Preparer", "Yes"],
        &["u9", "A"],
    ];
    let xlsx = workbook(&[("Read me", &[&["Notes"]]), ("Users", rows)])
        .save_to_buffer()
        .unwrap();
    let files: [(Vec<u8>, &[&str], usize); 11] = [
        (
            format!("\u{feff}{}", CLEAN.replace('\n', "\r\n")).into(),
            &[],
            3,
        ),
        (CLEAN.replace('\n', "\r").into(), &[], 3),
        (
            utf16(format!("\u{feff}{}", CLEAN.replace(',', "\t"))),
            &[],
            3,
        ),
        (
            encoding_rs::WINDOWS_1252.encode(CLEAN).0.into(),
            &["--charset", "windows-1252"],
            3,
        ),
        (CLEAN.replace(',', ";").trim_end().into(), &[], 3),
        (
            format!("sep=|\r\n{}", CLEAN.replace(',', "|")).into(),
            &[],
            3,
        ),
        (
            format!("\n[Confidential] User Name changes; December,,,\n,,,\n{CLEAN}").into(),
            &[],
            6,
        ),
        (CLEAN.replace('\n', "\r\n\r\n").into(), &[], 5),
        (
            CLEAN
                .replace("; ", ";\n")
                .replace(",,\n", "\n\u{1a}")
                .into(),
            &[],
            3,
        ),
        (
            CLEAN
                .replace("userName", "Login")
                .replace("true", "1.0")
                .into(),
            &["--map", "login=User Name"],
            3,
        ),
        (xlsx, &[], 5),
    ];
    for (file, flags, row) in files {
        let (records, preview) = previewed(&stack, &file, flags).await;
        assert_eq!(records, clean, "{}", String::from_utf8_lossy(&file));
        assert!(
            preview.contains(&format!("row {row}, u9: ")),
            "{}: {preview}",
            String::from_utf8_lossy(&file)
        );
    }
}

#[tokio::test]
async fn a_file_that_cannot_be_read_stops_before_the_preview_and_says_why() {
    let stack = Stack::with_users(1).await;
    let users: &[&[&str]] = &[&["userName"], &["u0"]];
    let two_sheets = workbook(&[("May", users), ("June", users)])
        .save_to_buffer()
        .unwrap();
    // A part's unpacked size stands 24 bytes into its entry in the zip's directory.
    let mut huge = two_sheets.clone();
    let entry = huge
        .windows(4)
        .position(|bytes| bytes == b"PK\x01\x02")
        .unwrap();
    huge[entry + 24..entry + 28].copy_from_slice(&(1_u32 << 30).to_le_bytes());
    let cases: [(&[u8], &[&str], &str); 12] = [
        (
            b"userName,Surname\n",
            &[],
            "as in --map 'Surname=name.lastName', or leave it out, as in --ignore 'Surname'",
        ),
        (
            b"userName,roles\n",
            &["--ignore", "role"],
            "names \"role\", which is not one of the headers",
        ),
        (
            b"userName,email,E-mail\n",
            &[],
            "\"email\" and \"E-mail\" are both email",
        ),
        (b"email\n", &[], "no column is userName"),
        (
            b"userName\nu0\n\"u1\nu2\n",
            &[],
            "row 3: a cell starts with a quote (\") that is never closed",
        ),
        (
            b"userName\nZo\xeb\n",
            &[],
            "line 2 cannot be read (Excel's plain CSV is often windows-1252); name the file's encoding with --charset",
        ),
        (b"u\0s\0e\0r\0", &[], "--charset utf-16"),
        (b" \n", &[], "it is empty"),
        (b"\xD0\xCF\x11\xE0", &[], "save it as .xlsx or CSV"),
        (
            &two_sheets,
            &[],
            "the sheets \"May\", \"June\" each have users; choose one with --sheet",
        ),
        (
            &two_sheets,
            &["--sheet", "July"],
            "it has no sheet \"July\"",
        ),
        (
            &huge,
            &[],
            "unpacked, it is larger than the limit of 512 MiB",
        ),
    ];
    for (file, flags, complaint) in cases {
        stack.update(file, flags).await.expect_failure(complaint);
    }
    let command = stack.update_command("", &[]);
    std::fs::File::create(stack.path("input"))
        .unwrap()
        .set_len((512 << 20) + 1)
        .unwrap();
    Run::of(command)
        .await
        .expect_failure("larger than the limit of 512 MiB");
    Run::of(
        stack
            .app
            .usersctl(&["import", stack.path("input").to_str().unwrap()]),
    )
    .await
    .expect_failure("512 MiB");
    let asked: Vec<Value> = stack
        .gateway
        .take_requests()
        .iter()
        .map(Sent::records)
        .collect();
    // The probe, and whether a second sheet names a user.
    assert_eq!(asked, [json!([{}]), json!([{"userName": "u0"}])]);
    stack
        .update(two_sheets, &["--sheet", "june"])
        .await
        .expect_success();
}

#[tokio::test]
async fn a_damaged_or_doubtful_cell_fails_its_row() {
    let stack = Stack::with_users(9).await;
    let file = "userName,phoneNumber,roles,lockedOut\nu0,#N/A\nu1,#BEZUG!\nu2,5.55123E+11\nu3,,;\nu4,,Admin\nu5,,,(none)\nu6,,,,x\nu7,#12\nu8,5550100.0\n";
    let stdout = stack
        .update(file, &["--yes"])
        .await
        .expect_failure("8 rows failed")
        .stdout;
    for complaint in [
        "row 4, u2: phoneNumber is \"5.55123E+11\", which a spreadsheet",
        "row 5, u3: roles must look like",
        "row 7, u5: lockedOut must be true or false",
        "row 8, u6: Column 5 has a value but no header",
    ] {
        assert!(stdout.contains(complaint), "{stdout}");
    }
    assert_eq!(
        stack.gateway.take_writes()[0].records()[0]["phoneNumber"],
        "#12"
    );
}

#[tokio::test]
async fn a_workbooks_numbers_read_as_digits_and_its_dates_and_errors_fail() {
    let stack = Stack::with_users(4).await;
    let mut book = workbook(&[(
        "Users",
        &[
            &["userName", "phoneNumber", "lockedOut"],
            &["u0"],
            &["u1"],
            &["u2"],
            &["u3"],
        ],
    )]);
    let sheet = book.worksheet_from_index(0).unwrap();
    sheet
        .write(1, 1, 555_123_456_789.0)
        .unwrap()
        .write(1, 2, true)
        .unwrap()
        .write(2, 1, 1.234_567_890_123_456e17)
        .unwrap();
    sheet
        .write_with_format(
            3,
            1,
            ExcelDateTime::from_ymd(2026, 3, 1).unwrap(),
            &Format::new().set_num_format("d-mmm"),
        )
        .unwrap();
    sheet
        .write(4, 1, Formula::new("=A1/0").set_result("#REF!"))
        .unwrap();
    let (records, preview) = previewed(&stack, book.save_to_buffer().unwrap(), &[]).await;
    assert_eq!(
        records,
        json!([{"userName": "u0", "phoneNumber": "555123456789", "lockedOut": true}])
    );
    for complaint in [
        "u1: phoneNumber is \"1.234567890123456E+17\"",
        "u2: phoneNumber is the date \"2026-03-01\"",
        "u3: phoneNumber is \"#REF!\"",
    ] {
        assert!(preview.contains(complaint), "{preview}");
    }
}

#[tokio::test]
async fn an_export_holds_no_formula_changes_nothing_imports_whole_and_cannot_undo_a_later_change() {
    let texts = [
        "=cmd|' /C calc'!A0",
        "+1 555 0100",
        "-x",
        "@x",
        "'=x",
        "'t Hooft",
        "(none)",
        "#N/A",
        "007",
        "1-2",
        "a,\"b\"\nc",
        "Zoë",
        "N/A",
        "ZoÃ«?",
    ];
    let awkward = |n: usize| {
        let changes = json!({"name": {"displayName": texts[n]}, "roles": [{"type": "Close", "value": "A;B"}], "userAccess": {"accessComplete": true}});
        with(with(user(n), changes), json!({"id": format!("{n:03}")}))
    };
    let catalog = json!({"roles": {"Close": ["A;B"]}});
    let mut stack = Stack::new(
        &json!({"catalog": catalog, "users": each(texts.len(), awkward)}),
        &[],
    )
    .await;
    let export = Run::of(stack.app.usersctl(&["export", "--format", "csv"]))
        .await
        .expect_success();
    let mut reader = csv::Reader::from_reader(export.strip_prefix('\u{feff}').unwrap().as_bytes());
    assert!(
        reader
            .headers()
            .unwrap()
            .as_slice()
            .ends_with("expect.idexpect.version")
    );
    for row in reader.records().map(Result::unwrap) {
        assert!(
            &row[2] == "(none)"
                && !row
                    .iter()
                    .any(|cell| cell.starts_with(['=', '+', '-', '@'])),
            "{row:?}"
        );
    }
    assert!(
        stack
            .update(&export, &["--yes", "--strict"])
            .await
            .expect_success()
            .starts_with("14 rows: 0 to change, 14 unchanged, 0 failing.")
    );

    let restored = App::with_directory(&json!({"catalog": catalog})).await;
    restored.import(&export).await.expect_success();
    assert_eq!(
        Run::of(restored.usersctl(&["export", "--format", "csv"]))
            .await
            .stdout,
        export
    );

    stack
        .app
        .put_with(
            "partial=true",
            json!([{"userName": "u0", "lockedOut": true}]),
        )
        .await
        .assert_all_succeeded();
    assert!(
        stack
            .update(&export, &["--yes"])
            .await
            .stdout
            .contains("row 2, u0: expect.version is out of date")
    );
    assert_eq!(stack.app.table.user("u0").await["lockedOut"], true);
}

#[tokio::test]
async fn import_reads_a_spreadsheet_and_names_rows() {
    let app = App::with_users(0).await;
    let file = "Staff\nLogin;First Name;Last Name;Display Name;Email\na;A;A;A;a@example.com\nb;B;B;#REF!;b@example.com\n\
                c;C;C;C;c@example.com\nd;D;D;D;c@example.com\n";
    let run = app
        .import_with(file, &["--map", "Login=userName"])
        .await
        .expect_failure("row 4 \"b\": name.displayName is \"#REF!\"");
    assert!(
        run.stderr
            .contains("row 5 \"c\": email is also requested in row 6."),
        "{run:?}"
    );
    assert!(
        run.stdout
            .ends_with("1 created, 0 already existed, 3 failed.\n"),
        "{run:?}"
    );
}

#[tokio::test]
async fn a_row_too_large_for_a_request_fails_alone() {
    let stack = Stack::with_users(2).await;
    let file = format!("userName,phoneNumber\nu0,{}\nu1,555\n", "x".repeat(200_000));
    let (sent, printed) = previewed(&stack, file, &[]).await;
    assert_eq!(sent, json!([{"userName": "u1", "phoneNumber": "555"}]));
    assert!(
        printed.contains("Its largest field is \"phoneNumber\""),
        "{printed}"
    );
}

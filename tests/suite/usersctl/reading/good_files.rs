//! Good files apply, with `--strict` too, whatever stands around their rows.

use serde_json::{Value, json};

use crate::{support::*, usersctl::reading::spreadsheets::workbook};

/// Also accounts and codes that are called like fields and placeholders.
async fn stack() -> Stack {
    let mut users: Vec<Value> = (0..4).map(user).collect();
    users.push(with(user(4), json!({"userName": "email"})));
    users[3]["name"]["middleName"] = "N/A".into();
    let catalog = json!({"departments": ["ENG", "EMAIL"], "locations": ["N/A", "ID"], "programAdminRoles": ["User", "None"]});
    Stack::new(
        &with(directory(0), json!({"catalog": catalog, "users": users})),
        &[],
    )
    .await
}

/// Each file gives u0 and u1 the phone number that stands for `#`.
#[rustfmt::skip]
const GOOD: &[(&str, &[&str])] = &[
    // Titles.
    ("Run by:,u2\nGrade,userName,phoneNumber\nA,u0,#\nB,u1,#\n", &["--ignore", "Grade"]),
    ("Run by:,u2,,\nemail,userName,phoneNumber,departmentId\n,u0,#,\n,u1,#,\n", &[]),
    ("Run by:,u2\nemail,userName,phoneNumber,Notes\n,u0,#,\n,u1,#,\n", &["--ignore", "Notes"]),
    ("Owner,hr@example.com\nuserName,email,phoneNumber\nu0,,#\nu1,,#\n", &[]),
    ("User Name,All\nDepartment,All\n\nuserName,phoneNumber\nu0,#\nu1,#\n", &[]),
    ("Sorted by,User Name\nRun by,u2\nuserName,phoneNumber\nu0,#\nu1,#\n", &[]),
    ("Columns:,userName,email,phoneNumber\nuserName,phoneNumber\nu0,#\nu1,#\n", &[]),
    ("Example:\njdoe,555-0100\nuserName,phoneNumber\nu0,#\nu1,#\n", &[]),
    ("Example:\nu2,555-0100\nuserName,phoneNumber\nu0,#\nu1,#\n", &["--header-row", "3"]),
    // Headers.
    ("userName,phoneNumber\nu0,#\nUser Name,Phone Number\nu1,#\nuserName,phoneNumber\n", &[]),
    ("USERNAME,TEL\nUser Name,Business Phone\nu0,#\nUSERNAME,TEL\nUser Name,Business Phone\nu1,#\n", &["--map", "TEL=phoneNumber"]),
    ("USERNAME,TEL\nUser Name,Business Phone\nu0,#\nu1,#\n", &["--map", "Business Phone=phoneNumber"]),
    ("userName,phoneNumber\nAccount,Phone Number\nu0,#\nu1,#\n", &[]),
    // Values that look like something else.
    ("userName,departmentId,locationId,phoneNumber\nu0,EMAIL,ID,#\nu1,ENG,N/A,#\nemail,EMAIL,,\n", &[]),
    ("userName,departmentId,phoneNumber\njoiner,EMAIL,\nu0,EMAIL,#\nu1,,#\n", &["--skip-unknown-users"]),
    ("User,programAdminRoleId,phoneNumber\nu0,User,#\nu1,None,#\n", &["--map", "User=userName"]),
    ("userName,firstName,lastName,phoneNumber\nu0,Firstname,Null,#\nu1,Email,MATÚŠ,#\n", &[]),
    ("userName,middleName,phoneNumber\nu0,,#\nu1,,#\nu3,N/A,#\n", &[]),
    // Notes.
    ("userName,phoneNumber,Notes\nu0,#,\"Flat 2, 14 High St\nLeeds, LS1 4AB, UK\"\nu1,#,username\n", &["--ignore", "Notes"]),
    ("userName,phoneNumber,Notes\nu0,#,\"u1,\nu2,\nu3\"\nu1,#,\n", &["--ignore", "Notes"]),
    ("userName,Notes,phoneNumber\nu0,\"cc:\nu2, her manager\",#\nu1,,#\n", &["--ignore", "Notes"]),
    ("userName,displayName,Notes,phoneNumber\nu0,,\"Left, so ask\nu2\",#\nu1,,,#\n", &["--ignore", "Notes"]),
    ("Notes,userName,phoneNumber\n\"two\nlines\",u0,#\n,u1,#\n", &["--ignore", "Notes"]),
    ("userName,phoneNumber,Notes\nu0,#,\"Checked by:\nu2, 3 March\"\nu1,#,\n", &["--ignore", "Notes"]),
    // Widths and footers.
    ("userName,phoneNumber\nu0,#,\nu1,#,\n", &[]),
    ("userName,phoneNumber,email\nu0,#,\nu1,#,\nu2\n", &[]),
    ("userName,phoneNumber,email\nu0,#,\nu1,#,\nu3\nu2", &[]),
    ("userName,phoneNumber\nu0,#\n,555\nu1,#\n\nSorted by,User Name\nTotal: 3", &["--skip-unknown-users"]),
];

#[tokio::test]
async fn each_good_file_applies_even_when_strict() {
    let stack = stack().await;
    for (n, (text, flags)) in GOOD.iter().enumerate() {
        for (strictness, phone) in [(&[][..], format!("{n}a")), (&["--strict"], format!("{n}b"))] {
            let file = text.replace('#', &phone);
            let run = stack
                .update(&file, &[flags, strictness, &["--yes"]].concat())
                .await;
            assert!(
                run.succeeded() && !run.stdout.contains("Warnings:"),
                "{file}\n{run:?}"
            );
            let phones = stack.column("phoneNumber").await;
            assert_eq!(
                phones.as_array().unwrap()[..3],
                [json!(phone), json!(phone), json!(null)],
                "{file}"
            );
        }
    }
}

#[tokio::test]
async fn a_short_last_row_that_ends_in_a_code_applies() {
    let stack = stack().await;
    let file = "userName,departmentId,phoneNumber\nu0,ENG";
    stack.update(file, &["--yes"]).await.expect_success();
    assert_eq!(stack.app.table.user("u0").await["departmentId"], "ENG");
}

#[tokio::test]
async fn what_is_hidden_and_changes_nothing_gets_no_warning() {
    let stack = stack().await;
    let rows: &[&[&str]] = &[
        &["userName", "email", "phoneNumber"],
        &["u0", "u0@example.com", "1"],
        &["u1", "u1@example.com"],
    ];
    let mut book = workbook(&[("Users", rows)]);
    let sheet = book.worksheet_from_index(0).unwrap();
    sheet
        .set_row_hidden(2)
        .unwrap()
        .set_column_hidden(1)
        .unwrap();
    stack
        .update(book.save_to_buffer().unwrap(), &["--yes", "--strict"])
        .await
        .expect_success();
    assert_eq!(stack.app.table.user("u0").await["phoneNumber"], "1");
}

#[tokio::test]
async fn capitals_in_their_own_charset_are_not_taken_for_utf8() {
    let stack = stack().await;
    let (file, ..) = encoding_rs::WINDOWS_1250.encode("userName,lastName\nu0,MATÚŠ\n");
    assert!(std::str::from_utf8(&file).is_ok());
    stack
        .update(file, &["--yes", "--strict", "--charset", "windows-1250"])
        .await
        .expect_success();
    assert_eq!(stack.app.table.user("u0").await["lastName"], "MATÚŠ");
}

const TITLES: [&[&str]; 9] = [
    &["Headcount"],
    &[],
    &["Run by:", "u3"],
    &["u3"],
    &["Owner", "hr@example.com"],
    &["User Name", "All"],
    &["Sorted by", "User Name"],
    &["Include leavers", "Yes"],
    &["jdoe", "jdoe", "jdoe", "jdoe"],
];
const NOTES: [&str; 7] = [
    "",
    "Login",
    "said \"no\"",
    "Flat 2, 14 High St\nLeeds, LS1 4AB",
    "CN=Sales,OU=Groups,DC=corp,DC=example\nCN=VPN,OU=Groups,DC=corp,DC=example",
    "Ask:\nu3\nu2",
    "Notify:\nu2@example.com,u3@example.com",
];
const OTHER_SHEETS: [&[&[&str]]; 3] = [
    &[&["Fill in the other sheet."]],
    &[
        &["Column", "Meaning"],
        &["User Name", "The login"],
        &["Phone Number", "With its code"],
    ],
    &[&["User Name", "Phone Number"], &["jdoe", "555-0100"]],
];

fn as_csv(rows: &[Vec<&str>], delimiter: u8) -> Vec<u8> {
    let mut builder = csv::WriterBuilder::new();
    let mut writer = builder
        .delimiter(delimiter)
        .flexible(true)
        .from_writer(Vec::new());
    for row in rows {
        writer.write_record(row).unwrap();
    }
    writer.into_inner().unwrap()
}

#[tokio::test]
async fn a_clean_sheet_dressed_in_titles_notes_and_other_sheets_gives_the_clean_result() {
    let stack = stack().await;
    let mut rng = fastrand::Rng::with_seed(1);
    for round in 0..60 {
        let phone = format!("{round}x");
        let mut header = vec!["User Name", "Phone Number", "Department Id", "Notes"];
        rng.shuffle(&mut header);
        let mut rows: Vec<Vec<&str>> = (0..rng.usize(..5))
            .map(|_| rng.choice(TITLES).unwrap().to_vec())
            .collect();
        // As a row, this one would give u3 a phone number, which must stop the run.
        rows.retain(|title| {
            header[..2] != ["Phone Number", "User Name"] || title.get(1) != Some(&"u3")
        });
        rows.push(header.clone());
        for name in ["u0", "u1", "u2"] {
            let note = rng.choice(NOTES).unwrap();
            let cell = |column: &&str| match *column {
                "User Name" => name,
                "Phone Number" => &phone,
                "Department Id" => "EMAIL",
                _ => note,
            };
            rows.push(header.iter().map(cell).collect());
            if rng.u8(..5) == 0 {
                rows.push(header.clone());
            }
        }
        let file = if rng.bool() {
            as_csv(&rows, rng.choice(*b",;\t").unwrap())
        } else {
            let rows: Vec<&[&str]> = rows.iter().map(Vec::as_slice).collect();
            let mut sheets = vec![("Users", rows.as_slice())];
            sheets.extend(
                ["Help", "Fields", "Example"]
                    .into_iter()
                    .zip(OTHER_SHEETS)
                    .filter(|_| rng.bool()),
            );
            rng.shuffle(&mut sheets);
            workbook(&sheets).save_to_buffer().unwrap()
        };
        let run = stack
            .update(file, &["--yes", "--strict", "--ignore", "Notes"])
            .await;
        assert!(
            run.succeeded() && run.stdout.starts_with("3 rows: 3 to change"),
            "{rows:?}\n{run:?}"
        );
        assert_eq!(
            stack.column("phoneNumber").await,
            json!([phone, phone, phone, null])
        );
    }
}

//! A workbook is read as it is shown.

use std::io::{Cursor, Read, Write};

use rust_xlsxwriter::{Format, Formula};
use serde_json::json;

use crate::{
    support::*,
    usersctl::reading::spreadsheets::{previewed, workbook},
};

/// The workbook with a piece of its XML replaced, as another program would have written it.
fn rewritten(book: &[u8], from: &str, to: &str) -> Vec<u8> {
    let mut archive = zip::ZipArchive::new(Cursor::new(book)).unwrap();
    let mut parts = Vec::new();
    for index in 0..archive.len() {
        let (mut part, mut text) = (archive.by_index(index).unwrap(), String::new());
        part.read_to_string(&mut text).unwrap();
        parts.push((String::from_utf8_lossy(part.name_raw()).into_owned(), text));
    }
    assert!(
        parts.iter().any(|(_, text)| text.contains(from)),
        "no {from}"
    );
    zip_of(
        parts
            .into_iter()
            .map(|(name, text)| (name.replace(from, to), text.replace(from, to))),
    )
}

pub fn zip_of(parts: impl IntoIterator<Item = (String, String)>) -> Vec<u8> {
    let mut zip = zip::ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in parts {
        zip.start_file(name, zip::write::SimpleFileOptions::default())
            .unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

#[tokio::test]
async fn a_formula_counts_only_once_it_has_been_calculated() {
    let stack = Stack::with_users(2).await;
    let mut book = workbook(&[("Users", &[&["userName", "lockedOut"], &["u0"], &["u1"]])]);
    let sheet = book.worksheet_from_index(0).unwrap();
    sheet.write(1, 1, Formula::new("=1=1")).unwrap();
    sheet
        .write(2, 1, Formula::new("=2=2").set_result("TRUE"))
        .unwrap();
    let with_zero = book.save_to_buffer().unwrap();
    let saved = rewritten(&with_zero, r#" fullCalcOnLoad="1""#, "");
    let zero = "><f>1=1</f><v>0</v>";
    let locked = json!({"userName": "u1", "lockedOut": true});

    // Alone in its column, a zero from a program that cannot calculate is only a stand-in.
    let other = r#" t="b"><f>2=2</f><v>1</v>"#;
    let alone = |book: &[u8]| rewritten(book, other, r#" t="b"><v>1</v>"#);
    let marked = r#"</sheetData><sheetCalcPr fullCalcOnLoad="true"/>"#;
    let stand_ins = [
        alone(&with_zero),
        alone(&rewritten(
            &with_zero,
            zero,
            r#" t="str"><f>1=1</f><v>0</v>"#,
        )),
        alone(&rewritten(&with_zero, zero, r#" t="b"><f>1=1</f><v>0</v>"#)),
        alone(&rewritten(&saved, zero, "><f>1=1</f><v>0.0</v>")),
        alone(&rewritten(&saved, "</sheetData>", marked)),
    ];
    let without_result = [
        "><f>1=1</f><v/>",
        "><f>1=1</f>",
        r#" t="str"><f>1=1</f>"#,
        r#" t="b"><f>1=1</f><v/>"#,
    ]
    .map(|xml| rewritten(&with_zero, zero, xml));
    for file in without_result
        .iter()
        .map(|book| alone(book))
        .chain(stand_ins)
    {
        let (records, preview) = previewed(&stack, file, &[]).await;
        assert_eq!(records, json!([locked]));
        assert!(
            preview.contains(
                "row 2, u0: lockedOut is a formula that was never calculated. Open the workbook"
            ) && preview.contains("LibreOffice keeps the zeros"),
            "{preview}"
        );
    }
    let empty_text = rewritten(&saved, zero, r#" t="str"><f>""</f><v></v>"#);
    for blank in without_result.iter().chain([&empty_text]) {
        assert_eq!(
            previewed(&stack, blank, &[]).await.0,
            json!([{"userName": "u0"}, locked])
        );
    }
    // A missing result does not vouch for a zero, nor the other way round.
    let neither = rewritten(&with_zero, other, "><f>2=2</f>");
    let run = stack.update(neither, &["--dry-run"]).await;
    run.expect_failure("2 rows failed");
    for real_zero in [alone(&saved), with_zero] {
        assert_eq!(
            previewed(&stack, real_zero, &[]).await.0,
            json!([{"userName": "u0", "lockedOut": false}, locked])
        );
    }
}

#[tokio::test]
async fn a_merged_cell_counts_for_every_row_that_it_covers() {
    let stack = Stack::with_users(4).await;
    let rows: &[&[&str]] = &[
        &[],
        &[],
        &["u0"],
        &["u1"],
        &["u2"],
        &["", "", "Close:Admin"],
        &["", "", "Close:CloseAdmin"],
    ];
    let mut book = workbook(&[("Users", rows)]);
    let (sheet, plain) = (book.worksheet_from_index(0).unwrap(), Format::new());
    for (column, header) in (0..).zip(["userName", "departmentId", "roles"]) {
        sheet
            .merge_range(0, column, 1, column, header, &plain)
            .unwrap();
    }
    sheet.merge_range(2, 1, 3, 1, "SALES", &plain).unwrap();
    sheet.merge_range(4, 1, 4, 2, "ENG", &plain).unwrap();
    sheet.merge_range(5, 0, 6, 0, "u3", &plain).unwrap();
    let (records, preview) = previewed(&stack, book.save_to_buffer().unwrap(), &[]).await;
    let moved = |n: usize| json!({"userName": format!("u{n}"), "departmentId": (["SALES", "SALES", "ENG"][n])});
    assert_eq!(records, each(3, moved));
    for remark in [
        "row 5, u2: One merged cell covers departmentId and roles",
        "row 6, u3: userName appears more than once",
    ] {
        assert!(preview.contains(remark), "{preview}");
    }
}

#[tokio::test]
async fn a_number_is_what_it_shows_or_else_its_digits_and_a_rounded_fraction_fails() {
    let stack = Stack::with_users(1).await;
    for (number, format, read) in [
        (5_550_100.0, "000-0000", Some("555-0100")),
        (5_550_100.0, "#,##0", Some("5550100")),
        (5_550_100.0, "0.00", Some("5550100")),
        (0.5, "0%", None),
    ] {
        let mut book = workbook(&[(
            "Users",
            &[&["userName", "phoneNumber", "lockedOut"], &["u0"]],
        )]);
        let sheet = book.worksheet_from_index(0).unwrap();
        for (column, number, format) in [(1, number, format), (2, 1.0, "000")] {
            let format = Format::new().set_num_format(format);
            sheet.write_with_format(1, column, number, &format).unwrap();
        }
        let (records, preview) = previewed(&stack, book.save_to_buffer().unwrap(), &[]).await;
        match read {
            Some(text) => assert_eq!(
                records,
                json!([{"userName": "u0", "phoneNumber": text, "lockedOut": true}])
            ),
            None => assert!(
                preview.contains("is the number 0.5, but its format shows"),
                "{preview}"
            ),
        }
    }
}

#[tokio::test]
async fn a_user_name_is_what_the_cell_shows_unless_only_its_digits_name_a_user() {
    let names = ["0001", "2", "0003", "3", "5"];
    let users = each(5, |n| with(user(n), json!({"userName": names[n]})));
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let mut book = workbook(&[("Users", &[&["userName", "lockedOut"]])]);
    let (sheet, padded) = (
        book.worksheet_from_index(0).unwrap(),
        Format::new().set_num_format("0000"),
    );
    for row in 1..=4 {
        sheet.write_with_format(row, 0, row, &padded).unwrap();
        sheet.write(row, 1, "no").unwrap();
    }
    let file = book.save_to_buffer().unwrap();
    let read = each(
        4,
        |n| json!({"userName": (["0001", "2", "0003", "0004"][n]), "lockedOut": false}),
    );
    assert_eq!(previewed(&stack, &file, &[]).await.0, read);
    assert_eq!(
        crate::usersctl::absent::lists::locks(&stack, &[&file], &[]).await,
        ["3", "5"]
    );
}

#[tokio::test]
async fn what_cannot_be_seen_unlocks_nobody() {
    let users = each(2, |n| with(user(n), json!({"lockedOut": true})));
    let stack = Stack::new(&with(directory(0), json!({"users": users})), &[]).await;
    let rows: &[&[&str]] = &[&["userName", "lockedOut"], &["u0"], &["u1", "no"]];
    let plain = workbook(&[("Users", rows)]).save_to_buffer().unwrap();
    let narrow = r#"<cols><col min="2" max="2" width="0" customWidth="1"/></cols><sheetData>"#;
    for (from, to) in [
        (r#"<row r="3""#, r#"<row r="3" ht="0" customHeight="1""#),
        ("<sheetData>", narrow),
    ] {
        let run = stack
            .update(rewritten(&plain, from, to), &["--yes", "--strict"])
            .await;
        assert!(
            !run.succeeded() && format!("{run:?}").contains("is hidden"),
            "{run:?}"
        );
    }
    let merged = r#"</sheetData><mergeCells><mergeCell ref="B2:B3"/></mergeCells>"#;
    let under_empty_cell = rewritten(&plain, "</sheetData>", merged);
    stack
        .update(under_empty_cell, &["--yes"])
        .await
        .expect_success();
    assert_eq!(stack.column("lockedOut").await, json!([true, true]));

    // Left to size themselves, they are shown.
    let shown = rewritten(&plain, r#"<row r="3""#, r#"<row r="3" ht="0""#);
    let shown = rewritten(
        &shown,
        "<sheetData>",
        &narrow.replace(r#" customWidth="1""#, ""),
    );
    let preview = stack
        .update(shown, &["--dry-run", "--strict"])
        .await
        .expect_success();
    assert!(preview.contains("u1: is unlocked"), "{preview}");

    let renamed = rewritten(&plain, "workbook.xml", "book2.xml");
    stack
        .update(renamed, &["--yes", "--strict"])
        .await
        .expect_success();
    assert_eq!(stack.column("lockedOut").await, json!([true, false]));
}

#[tokio::test]
async fn a_lookups_zero_in_a_text_field_is_doubtful() {
    let stack = Stack::with_users(2).await;
    for result in ["0", "FALSE"] {
        let mut book = workbook(&[("Users", &[&["userName", "middleName"], &["u0"], &["u1"]])]);
        let sheet = book.worksheet_from_index(0).unwrap();
        for (row, result) in [(1, "Ada"), (2, result)] {
            sheet
                .write(row, 1, Formula::new("=Z1").set_result(result))
                .unwrap();
        }
        let run = stack
            .update(book.save_to_buffer().unwrap(), &["--yes", "--strict"])
            .await;
        assert!(
            run.stdout.contains("u1: name.middleName is a formula's"),
            "{run:?}"
        );
        assert_eq!(stack.column("middleName").await, json!(["Ada", null]));
    }
}

#[tokio::test]
async fn a_large_sheet_that_is_not_read_costs_few_questions() {
    let stack = Stack::with_users(1).await;
    let mut book = workbook(&[
        ("Users", &[&["userName", "phoneNumber"], &["u0", "1"]]),
        ("Codes", &[]),
    ]);
    let sheet = book.worksheet_from_index(1).unwrap();
    for row in 0..1500 {
        sheet
            .write_row(row, 0, (0..20).map(|column| format!("c{row}.{column}")))
            .unwrap();
    }
    let preview = stack
        .update(book.save_to_buffer().unwrap(), &["--dry-run", "--strict"])
        .await
        .expect_success();
    assert!(
        preview.contains(r#"only "Users" was read, and not "Codes"."#),
        "{preview}"
    );
    assert_eq!(stack.gateway.take_requests().len(), 7);
}

#[tokio::test]
async fn a_doubtful_file_gets_a_warning_and_stops_when_strict_until_the_advice_is_followed() {
    let stack = Stack::with_users(1).await;
    let users: &[&[&str]] = &[&["userName", "phoneNumber"], &["u0", "1"]];
    let mut hidden = workbook(&[("Users", users)]);
    hidden
        .worksheet_from_index(0)
        .unwrap()
        .set_column_hidden(1)
        .unwrap();
    let two_sheets = workbook(&[
        ("Movers", users),
        ("Leavers", &[&["Login"], &["u0"]]),
        ("Empty", &[]),
    ]);
    for (mut book, doubt, advice) in [
        (
            hidden,
            "The column \"phoneNumber\" is hidden",
            ["--ignore", "phoneNumber"],
        ),
        (
            two_sheets,
            "The sheet \"Leavers\" was not read, but names the user \"u0\" in row 2.",
            ["--sheet", "Movers"],
        ),
    ] {
        let file = book.save_to_buffer().unwrap();
        assert!(
            stack
                .update(&file, &["--dry-run"])
                .await
                .expect_success()
                .contains(doubt)
        );
        stack
            .update(&file, &["--dry-run", "--strict"])
            .await
            .expect_failure(doubt);
        stack
            .update(&file, &[["--dry-run", "--strict"], advice].concat())
            .await
            .expect_success();
    }
}

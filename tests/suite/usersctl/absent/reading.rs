//! `absent` reads a list as `update` does, warns where the meaning is in doubt, and says what it read.

use serde_json::json;

use super::lists::{absent, locks, with_column_or_row_hidden};
use crate::support::*;

const ACTIVE: &str = "--map Active=lockedOut --value lockedOut:0=true --value lockedOut:1=";
/// Keeps the users whom a case does not name.
const OTHERS: &[u8] = b"userName\nu4\nu5\nu6\n";

/// The files of a case, which `|` separates, and its flags.
fn parts<'a>(files: &'a str, flags: &'a str) -> (Vec<&'a [u8]>, Vec<&'a str>) {
    let files = files.split('|').map(str::as_bytes).chain([OTHERS]);
    let flags = flags.split(' ').flat_map(|flag| match flag {
        "ACTIVE" => ACTIVE.split(' ').collect(),
        _ => vec![flag],
    });
    (files.collect(), flags.collect())
}

/// In each, u1 has left and nobody else.
#[rustfmt::skip]
const GOOD: &[(&str, &str)] = &[
    // A plain yes is one, whatever else --value says.
    ("userName,Left\nu0,no\nu1,yes\nu2,N\nu3,\n", "--map Left=lockedOut --value lockedOut:Y=true"),
    ("userName,Left\nu0,0\nu1,1\nu2,0\nu3,0\nTotal,4\n", "--map Left=lockedOut --value lockedOut:Y=true --skip-unknown-users"),
    // Status codes.
    ("userName,Code\nu0,1\nu1,3\nu2,1.0\nu3,1\n", "--map Code=lockedOut --value lockedOut:3=true"),
    ("userName,Code\nu0,1\nu1,T\nu2,2\nu3,1\n", "--map Code=lockedOut --value lockedOut:T=true"),
    ("userName,Code\nu0,2\nu1,1\nu2,2\nu3,3\n", "--map Code=lockedOut --value lockedOut:1=true"),
    // Blank cells at the end are left out.
    ("userName,Title,Left\nu0,Clerk\nu1,Clerk,yes\nu2\nu3,Clerk\n", "--map Left=lockedOut"),
    ("userName,Active,Note\nu0,1\nu1,0\nu2,1\nu3,1,new\n", "ACTIVE"),
    ("userName,Active,Note\nu0,1\nu1,0,gone\nu2,1\nu3,1,new\n", "ACTIVE"),
    // No line break at the end.
    ("userName,Left\nu0,\nu1,yes\nu2,\nu3,", "--map Left=lockedOut"),
    ("userName,Status\nu0,Active\nu1,Left\nu2,Active\nu3,Away", "--map Status=lockedOut --value lockedOut:Left=true"),
    // Pages, one of which has only a second job.
    ("userName,Active\nu0,1\nu1,0\nuserName,Active\nu2,1\nu3,0\nuserName,Active\nu3,1\n", "ACTIVE"),
    // Several lists.
    ("userName,Active\nu0,1\nu1,0\n|userName,Enabled\nu2,1\nu3,1\n", "ACTIVE --map Enabled=lockedOut"),
    ("userName,Active\nu0,1\nu1,0\n|userName,lockedOut\nu2,0\nu3,0\n", "ACTIVE"),
    ("userName,Status\nu0,Active\nu2,Active\n|userName,Left\nu1,Y\nu3,N\n", "--map Status=lockedOut --map Left=lockedOut --value lockedOut:Y=true"),
    // A value that is also a header.
    ("userName,Status,Active\nu0,,1\ndriver,Active,1\nu1,,0\nu2,,1\nu3,,1\n", "ACTIVE --skip-unknown-users"),
    // Namesakes.
    ("No,userName,Active\nID-0,u0,1\nid-1,u1,0\n9,u1,1\n,u2,1\nid-3,u3,1\n8,u3,0\n", "ACTIVE --map No=expect.id"),
    ("No,userName\nid-0,u0\n9,u1\nid-2,u2\nid-3,u3\n", "--map No=expect.id"),
    // A placeholder is no id, unless another row has the user's.
    ("No,userName,Active\nN/A,u0,1\nid-1,u1,0\nNULL,u1,1\nNA,u2,1\nid-3,u3,1\n", "ACTIVE --map No=expect.id"),
    ("No,userName,Active\nid-0,u0,1\nid-1,u1,0\n|No,userName\n-,u1\nid-2,u2\nnull,u3\n", "ACTIVE --map No=expect.id"),
    (r#"[{"userName": "u0", "expect": {"id": "id-0"}}, {"userName": "u1", "expect": {"id": "9"}}]|userName
u2
u3"#, "--ignore-unknown"),
];

#[tokio::test]
async fn a_good_list_locks_just_its_leaver_even_when_strict() {
    let stack = Stack::with_users(7).await;
    for (files, flags) in GOOD {
        let (lists, mut flags) = parts(files, flags);
        flags.push("--strict");
        assert_eq!(locks(&stack, &lists, &flags).await, ["u1"], "{files}");
    }
}

/// Each with its warning.
#[rustfmt::skip]
const IN_DOUBT: &[(&str, &str, &str)] = &[
    ("userName,Title,Reports,Active\nu0,Head, Sales,0,1\nu1,A,0,1\nu2,A,0,1\nu3,A,0,1\n", "ACTIVE", "row 2: Column 5 has a value but no header"),
    ("userName,Name,Reports,Active\nu0,A, B,0,1\nu1,A, B,0,1\nu2,A, B,0,1\nu3,A, B,0,1\n", "ACTIVE", "row 5: Column 5"),
    ("userName,Title,Active\nu0,A,1\nu1,0\nu2,A,1\nu3,A,1\n", "ACTIVE", "row 3: The row has 2 cells"),
    ("userName,Title,Active,Reports\nu0,A,1,0\nu1,0,1\nu2,A,1,0\nu3,A,1,0\n", "ACTIVE", "row 3: The row has 3 cells"),
    ("userName,Title,Active,Reports\nu0,A,1,0\nu1,1,0\nu2,1,0\nu3,A,1,0\n", "ACTIVE", "row 4: The row has 3 cells"),
    ("userName,Title,Active\nu0,A,1\nu1,A,1\nu2,A,1\nu3,A", "ACTIVE", "row 5: The row has 2 cells"),
    ("userName,Title,Active\nu0,A,1\nu1,A,1\nu2,A,1\nu3,A,", "ACTIVE", "row 5: the file may have been cut off"),
    ("userName,Status\nu0,In\nu1,In\nu2,In\nu3,Term", "--map Status=lockedOut --value lockedOut:Terminated=true", "cut off"),
    ("userName,State,lockedOut\nu0,Gone,yes\nu1,,\nu2,,\nu3,,\n", "--map Status=lockedOut --value lockedOut:Gone=true", "--map names \"Status\""),
    ("userName,Active\nu0,1\nu1,1\n|userName,Live\nu2,0\nu3,1\n", "ACTIVE --map Enabled=lockedOut", "--map names \"Enabled\""),
    ("userName,Active\nu0,1\nu1,1\nu2,1\n|userName,Terminated\nu3,0\n", "ACTIVE --map Terminated=lockedOut", "meant for another list's column"),
    ("userName,Left\nu0,N\nu1,N\nu2,N\n|userName,Active\nu3,Y\n", "--map Left=lockedOut --map Active=lockedOut --value lockedOut:Y=true", "opposite under \"Active\""),
    ("userName,Code\nu0,1\nu1,2\n|userName,Left\nu2,0\nu3,1\n", "--map Code=lockedOut --map Left=lockedOut --value lockedOut:3=true", "opposite under \"Left\""),
    ("userName,Active\nu0,1\nu1,1\nu2,1\nu3,1\nuserName,Active\nu0,1\nu1,0\nu2,1\n", "ACTIVE", "after the header in row 6 were listed before it"),
    ("No,userName\n7,u0\n8,u1\n|userName\nu2\nu3\n", "--map No=expect.id", "No row of this list has its user's id"),
    ("No,userName\nid-0,u0\n00id-1,u1\n,u2\n,u3\n", "--map No=expect.id", "only in leading zeros"),
    ("userName,Title,No\nu0,A,id-0\nu1,Head, Sales,id-1\nu2,A,\nu3,A,\n", "--map No=expect.id", "row 3: Column 4"),
    ("Number,userName\n1,u0\n2,u1\n3,u2\n4,u3\n", "--map No=expect.id", "--map names \"No\""),
];

#[tokio::test]
async fn a_row_in_doubt_gets_a_warning_and_locks_nobody() {
    let stack = Stack::with_users(7).await;
    for (files, flags, warning) in IN_DOUBT {
        let (lists, mut flags) = parts(files, flags);
        let lenient = absent(&stack, &lists, &flags).await;
        assert!(lenient.stderr.contains(warning), "{files}\n{lenient:?}");
        assert_eq!(lenient.expect_success(), "[]\n", "{files}");
        flags.push("--strict");
        absent(&stack, &lists, &flags).await.expect_failure(warning);
    }
}

#[tokio::test]
async fn a_hidden_column_or_row_gets_a_warning_and_locks_nobody() {
    let stack = Stack::with_users(3).await;
    let rows: &[&[&str]] = &[
        &["userName", "Left"],
        &["u0", "no"],
        &["u1", "yes"],
        &["u2"],
    ];
    for file in with_column_or_row_hidden(rows) {
        let run = absent(&stack, &[&file], &["--map", "Left=lockedOut"]).await;
        assert_eq!(run.stderr.matches("is hidden").count(), 1, "{run:?}");
        assert_eq!(run.expect_success(), "[]\n");
    }
}

#[tokio::test]
async fn a_second_table_in_another_order_stops_both_commands() {
    let stack = Stack::with_users(7).await;
    for second in [
        "Contractor,Active,Reports\nu3,1,0\n",
        "Contractor,Active,Agency\nu3,1,Acme\n",
        "Active,Contractor,Reports\n1,u3,0\n",
    ] {
        let file = format!("userName,Reports,Active\nu0,0,1\nu1,0,1\nu2,0,1\n{second}");
        let (lists, flags) = parts(&file, "ACTIVE --skip-unknown-users --ignore-unknown");
        let cause = "two tables, with headers in rows 1 and 5";
        absent(&stack, &lists, &flags).await.expect_failure(cause);
        stack.update(&file, &flags).await.expect_failure(cause);
    }
}

#[tokio::test]
async fn a_users_row_is_no_header_whatever_else_it_holds() {
    let stack = Stack::with_users(3).await;
    let rows = "u0,Boise,ID\nu1,Reno,NV\nu2,Salem,OR\n";
    for file in [rows.to_owned(), format!("Staff\n{rows}")] {
        let cause = "seems to have no header";
        let run = absent(&stack, &[file.as_bytes()], &[]).await;
        run.expect_failure(cause);
        stack.update(&file, &[]).await.expect_failure(cause);
    }
    let mapped = absent(
        &stack,
        &[rows.as_bytes()],
        &["--strict", "--map", "u0=userName"],
    )
    .await;
    mapped.expect_failure("\"u0\" is to be locked, but is named in row 1");
}

#[tokio::test]
async fn a_note_says_what_each_word_meant_or_which_columns_were_not_read() {
    let stack = Stack::with_users(7).await;
    let (lists, flags) = parts(
        "userName,UAC\nu0,512\nu1,514\nu2,66050\nu3,512\nu3,\n|userName,Leaving Date,lockedOut\nu4,,yes\n",
        "--strict --map UAC=lockedOut --value lockedOut:514=true",
    );
    let run = absent(&stack, &lists, &flags).await;
    let notes = "list0: The column \"UAC\" says who has left. Left: \"514\" in 1 row. Current: \"512\" \
                 in 2 rows, a blank in 1 row, \"66050\" in 1 row.\n\
                 list1: Everyone listed counts as current. These columns were not read: \"Leaving \
                 Date\", \"lockedOut\". If one says who has left, give its words with \
                 --left 'HEADER=TEXT' and --current 'HEADER=TEXT'.\n\
                 list2: Everyone listed counts as current.\n";
    assert!(run.succeeded() && run.stderr.contains(notes), "{run:?}");
}

#[tokio::test]
async fn advice_to_map_a_lock_column_always_has_a_value() {
    let stack = Stack::with_users(1).await;
    for header in ["Terminated", "Status", "Disabled", "Account Disabled"] {
        for flags in [&[][..], &["--ignore-unknown"]] {
            let run = stack
                .update(format!("userName,{header}\nu0,no\n"), flags)
                .await;
            let advice = run
                .stderr
                .matches("=lockedOut' --value 'lockedOut:")
                .count();
            assert_eq!(run.stderr.matches("=lockedOut'").count(), advice, "{run:?}");
            assert!(advice == 1 || !flags.is_empty() || header == "Account Disabled");
        }
    }
    assert_eq!(stack.column("lockedOut").await, json!([false]));
}

#[tokio::test]
async fn the_note_shows_the_rarest_words_too() {
    let stack = Stack::with_users(1).await;
    let rows = (1..=13).map(|times| format!("u0,w{times}\n").repeat(times));
    let file = format!("userName,Status\n{}", String::from_iter(rows));
    let flags = ["--map=Status=lockedOut", "--value=lockedOut:Gone=true"];
    let run = absent(&stack, &[file.as_bytes()], &flags).await;
    let middle = "\"w9\" in 9 rows, 3 more, \"w5\" in 5 rows";
    assert!(
        run.stderr.contains(middle) && run.stderr.contains("\"w1\" in 1 row."),
        "{run:?}"
    );
}

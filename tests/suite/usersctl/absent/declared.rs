//! `absent --left` and `--current`.

use super::lists::{absent, locks, with_column_or_row_hidden};
use crate::support::*;

/// The files of a case, which `|` separates, and its flags.
fn parts<'a>(files: &'a str, flags: &'a str) -> (Vec<&'a [u8]>, Vec<&'a str>) {
    let files = files.split('|').chain(["userName\nu3\nu4\n"]);
    let words = ["--left=Active=0", "--current=Active=1"];
    (
        files.map(str::as_bytes).collect(),
        words.into_iter().chain(flags.split_whitespace()).collect(),
    )
}

/// In each, u1 has left and nobody else.
#[rustfmt::skip]
const GOOD: &[(&str, &str)] = &[
    ("userName,Active\nu0,1\nu1,0\nu2,0\nu2,1\ndriver,1\n", ""),
    ("userName,Title,Active\nu0,A,1\nu2,A,1\nTotal: 2\n,Printed today,\n", ""),
    ("userName,ACTIVE,Notice\nu0,1,\nu1,1,given\nu2,1,\n", "--left Notice=Given --current Notice="),
    ("userName,Active\nu0,1\n|userName,Ended\nu1,1\nu2,0\n", "--left Ended=1 --current Ended=0"),
    ("userName,Active\nu0,1\nu1,0\n|No,userName,Owner\nid-2,u2,u1\n", "--ignore Owner --map No=expect.id"),
    ("userName,Active,Locked Out\nu0,1,yes\nu1,0,no\nu2,1,\n", ""),
    ("No,userName,Active,Note\nid-0,u0,1,\n9,u1,1,\nid-2,u2,1,\n", "--map No=expect.id"),
    ("userName,Manager,Active,Note\nu0,u1,1,\nu1,,0,\nu2,,1,\ndriver,u1,1,new\n", ""),
    ("userName,Active\nu0,1\nu1,0\nuserName,Active\nu2,1", ""),
];

#[tokio::test]
async fn a_good_list_locks_just_its_leaver_even_when_strict() {
    let stack = Stack::with_users(5).await;
    for (files, flags) in GOOD {
        let (lists, mut flags) = parts(files, flags);
        flags.push("--strict");
        assert_eq!(locks(&stack, &lists, &flags).await, ["u1"], "{files}");
    }
}

/// Each with its warning.
#[rustfmt::skip]
const IN_DOUBT: &[(&str, &str)] = &[
    ("userName,Active\nu0,1\nu1,\nu2,1\n", "row 3: \"Active\" is blank"),
    ("userName,Active\nu0,1\nu1,0.0\nu2,1\n", "add --left 'Active=0.0' or --current 'Active=0.0'"),
    ("userName,Active\nu0,yes\nu1,1\nu2,1\n", "row 2: \"Active\" is \"yes\""),
    ("userName,Active\nu0,1\nu1,1\ndriver,x\nu2,1\n", "row 4: \"Active\" is \"x\""),
    ("userName,Active,Note\nu0,1\nu1,0\nu2,1\n", "row 3: The row has 2 cells, but the header has 3, so its \"0\""),
    ("userName,Title,Reports,Active\nu0,A,0,1\nu1,A, B,0,1\nu2,A,0,1\n", "row 3: The row has 5 cells"),
    ("No,userName,Active\n7,u0,1\nu1,1,\n9,u2,1\n", "keeps \"u1\" unlocked"),
    ("userName,Active\nu0,1\nu1,1\nLeavers\nu2,1\n", "row 4: The row has 1 cell"),
    ("userName,Active\nu0,1\nu1,1\nu2,1\nTot", "row 5: The row has 1 cell"),
    ("No,userName,Active\n7,u0,1\n8,u1,1\nu2,,\n", "keeps \"u2\" unlocked"),
    ("userName,Active\nu0,1\nu1,1\nu2,1\n0,\n", "row 5: \"Active\" is blank"),
    ("userName,Employed\nu0,1\nu1,0\nu2,1\n", "--left names \"Active\", but no list has"),
    ("userName,Active\nu0,1\n|userName,Employed\nu1,0\nu2,1\n", "If not, add --ignore 'Employed'."),
    (r#"[{"userName": "u0", "Active": 0}]|userName,Active
u1,1
u2,1"#, "do not read JSON"),
    ("userName,Active\nu0,1\nu1,1\nu2,1\nu0,1\nu1,0\nu2,1\n", "the same in every cell"),
];

#[tokio::test]
async fn anything_else_gets_a_warning_and_locks_nobody() {
    let stack = Stack::with_users(5).await;
    for (files, warning) in IN_DOUBT {
        let (lists, mut flags) = parts(files, "--skip-unknown-users");
        let lenient = absent(&stack, &lists, &flags).await;
        assert!(lenient.stderr.contains(warning), "{files}\n{lenient:?}");
        assert_eq!(lenient.expect_success(), "[]\n", "{files}");
        flags.push("--strict");
        absent(&stack, &lists, &flags).await.expect_failure(warning);
    }
}

#[tokio::test]
async fn a_row_that_has_shifted_and_kept_a_good_word_gets_a_warning() {
    let stack = Stack::with_users(5).await;
    for row in ["u1,Clerk,1,", "id-1,Clerk,1,"] {
        let file = format!("No,userName,Active,Reports\n7,u0,1,1\n{row}\n9,u2,1,1\n");
        let (lists, flags) = parts(&file, "--strict --skip-unknown-users");
        absent(&stack, &lists, &flags)
            .await
            .expect_failure("row 3: \"u1\" is to be locked, but");
    }
}

#[tokio::test]
async fn a_hidden_column_or_row_gets_a_warning_and_locks_nobody() {
    let stack = Stack::with_users(2).await;
    for file in with_column_or_row_hidden(&[&["userName", "Left"], &["u0"], &["u1", "Y"]]) {
        let run = absent(&stack, &[&file], &["--left=Left=Y", "--current=Left="]).await;
        assert_eq!(run.stderr.matches("warning").count(), 1, "{run:?}");
        assert_eq!(run.expect_success(), "[]\n");
    }
}

#[tokio::test]
async fn flags_that_contradict_each_other_are_refused() {
    let stack = Stack::with_users(5).await;
    for (flags, cause) in [
        ("--map Left=lockedOut", "cannot be mixed"),
        ("--value lockedOut:x=", "cannot be mixed"),
        ("--current Notice=", "but no --left does"),
        ("--current active=0", "both give \"0\""),
        ("--ignore Active", "--ignore leaves out"),
        ("", "several columns are called"),
    ] {
        let (lists, flags) = parts("userName,Active,active\nu0,1,1\n", flags);
        absent(&stack, &lists, &flags).await.expect_failure(cause);
    }
}

//! Every example on these pages is run, from the top of its page, on a new sample directory.
//! "Writing an example" in `docs/CONTRIBUTING.md` says what each kind of block means.

use regex::Regex;
use serde_json::Value;

use super::{
    page::{Block, Page},
    reader::Reader,
};
use crate::usersctl::absent::grace::wait_out_midnight;

const PAGES: [&str; 6] = [
    "README.md",
    "docs/api.md",
    "docs/spreadsheets.md",
    "docs/reading-files.md",
    "docs/nightly-sync.md",
    "docs/access-review.md",
];

#[tokio::test]
async fn every_example_prints_what_the_manual_shows() {
    wait_out_midnight().await;
    let has_curl = super::has_program("curl", &["--version"]).await;
    let mut faults = Vec::new();
    for page in PAGES.map(Page::read) {
        let needs_curl = page.blocks.iter().any(|block| block.text.contains("curl "));
        if needs_curl && !has_curl {
            eprintln!("{} was not run, since this machine has no curl", page.path);
        } else {
            faults.extend(follow(&page).await);
        }
    }
    assert!(faults.is_empty(), "\n{}", faults.join("\n"));
}

/// What goes wrong for a reader of this page.
async fn follow(page: &Page) -> Vec<String> {
    let mut reader = Reader::start().await;
    let mut faults = Vec::new();
    let mut commands_run = 0;
    let mut blocks = page
        .blocks
        .iter()
        .filter(|block| !block.is_not_run)
        .peekable();
    while let Some(block) = blocks.next() {
        let mut fail =
            |fault: String| faults.push(format!("{}:{}: {fault}", page.path, block.line));
        match (&block.file, block.language.as_str()) {
            (Some(name), _) => reader.save(name, &block.text),
            (None, "console") => {
                for (command, shown) in block.transcript() {
                    commands_run += 1;
                    check_screen(&mut reader, &command, &shown)
                        .await
                        .unwrap_or_else(&mut fail);
                }
            }
            (None, "sh") => {
                commands_run += 1;
                let answer = blocks.next_if(|next| next.language == "json" && next.file.is_none());
                check_answer(&mut reader, &block.text, answer)
                    .await
                    .unwrap_or_else(fail);
            }
            (None, _) => fail("this block is neither run, saved nor marked as not run".to_owned()),
        }
    }
    assert!(commands_run > 0, "{} has no example", page.path);
    faults
}

/// The screen is as shown. The command exits 1 if an error is shown, and otherwise 0.
async fn check_screen(reader: &mut Reader, command: &str, shown: &str) -> Result<(), String> {
    let reply = shown.lines().find_map(|line| line.split_once("[y/N] "));
    let (exit_code, screen) = reader.enter(command, reply.unwrap_or_default().1).await;
    let shows_error = shown.lines().any(|line| line.starts_with("error: "));
    if exit_code == Some(shows_error.into()) && is_shown_as(&screen, shown) {
        return Ok(());
    }
    Err(format!(
        "this exits with {exit_code:?}:\n$ {command}{screen}"
    ))
}

/// A line with only `…` stands for any lines.
fn is_shown_as(screen: &str, shown: &str) -> bool {
    let pattern = regex::escape(&without_ids(shown));
    let pattern = Regex::new("(?m)^…\n")
        .unwrap()
        .replace_all(&pattern, "(?:.*\n)+");
    Regex::new(&format!("^{pattern}$"))
        .unwrap()
        .is_match(&without_ids(screen))
}

/// The commands exit 0. They print an answer that has the part that is shown, or else nothing.
async fn check_answer(
    reader: &mut Reader,
    commands: &str,
    shown: Option<&Block>,
) -> Result<(), String> {
    let (exit_code, screen) = reader.enter(commands, "").await;
    let is_as_shown = match shown {
        Some(shown) => match (screen.parse(), shown.text.parse()) {
            (Ok(answer), Ok(part)) => has_part(&answer, &part),
            _ => false,
        },
        None => screen.is_empty(),
    };
    if exit_code == Some(0) && is_as_shown {
        return Ok(());
    }
    Err(format!(
        "this exits with {exit_code:?}:\n{commands}{screen}\n"
    ))
}

/// An object may leave keys out, but a list must be whole. `"…"` stands for any value.
fn has_part(answer: &Value, part: &Value) -> bool {
    match (answer, part) {
        (Value::Object(answer), Value::Object(part)) => part
            .iter()
            .all(|(key, part)| answer.get(key).is_some_and(|value| has_part(value, part))),
        (Value::Array(answer), Value::Array(part)) => {
            answer.len() == part.len() && answer.iter().zip(part).all(|(a, b)| has_part(a, b))
        }
        _ => part == "…" || answer == part,
    }
}

/// Without what is new in each run: its id, its time of day, a request's id and a table's hash.
fn without_ids(screen: &str) -> String {
    let ids = r"(Run |--request |Request |absent/)[A-Za-z0-9]{10,32}\b|T\d{6}Z-[A-Za-z0-9]{10}\b|T[\d:.]{12}Z";
    Regex::new(ids)
        .unwrap()
        .replace_all(screen, "${1}ID")
        .into_owned()
}

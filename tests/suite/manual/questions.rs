//! What `usersctl` asks only at a terminal.

use super::reader::Reader;

#[tokio::test]
async fn import_asks_before_it_drops_entries_from_the_catalog_unless_told_yes() {
    let mut reader = Reader::start().await;
    reader.save("small.json", r#"{"catalog": {"departments": ["ENG"]}}"#);
    reader.save("empty.json", r#"{"catalog": {}}"#);
    for (arguments, reply, exit_code, asks) in [
        ("small.json", "n", 1, true),
        ("small.json --dry-run", "", 0, false),
        ("small.json", "y", 0, true),
        ("small.json", "", 0, false),
        ("empty.json --yes", "", 0, false),
    ] {
        let command = format!("usersctl import --table users {arguments}");
        let (code, screen) = reader.enter(&command, reply).await;
        assert_eq!(
            (code, screen.contains("[y/N]")),
            (Some(exit_code), asks),
            "{screen}"
        );
    }
}

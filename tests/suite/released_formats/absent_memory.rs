//! What `absent --grace-days` remembers.

use time::{Date, UtcDateTime, format_description::well_known::Iso8601};

use crate::usersctl::absent::{
    grace::{after_first_run, let_days_pass, locked_after, memory},
    lists::locks,
};

#[tokio::test]
async fn the_waits_of_a_released_memory_go_on_from_their_first_day() {
    let stack = after_first_run(7).await;
    std::fs::write(memory(&stack), include_str!("absent-memory-1.json")).unwrap();
    // Both waits began on this day, and have a count of 3 days that no longer matters.
    let since = Date::parse("2026-12-17", &Iso8601::DATE).unwrap();
    let_days_pass(&stack, (since - UtcDateTime::now().date()).whole_days());
    // Two days on is before its last run, which --strict would stop at.
    let_days_pass(&stack, 2);
    let listed = b"userName\nu0\nu1\nu2\nu3\n";
    assert!(
        locks(&stack, &[listed], &["--grace-days", "3"])
            .await
            .is_empty()
    );
    for (days, locked) in [
        (1, &["u5"][..]),
        (26, &["u4", "u5"]),
        (1, &["u4", "u5", "u6"]),
    ] {
        assert_eq!(locked_after(&stack, days, 4).await, locked);
    }
}

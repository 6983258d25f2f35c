//! The undo files of `update`.

use serde_json::json;

use crate::{support::*, usersctl::update::undo_file::fields};

#[tokio::test]
async fn an_undo_file_of_the_first_format_still_works() {
    let mut stack = Stack::with_users(1).await;
    let before = fields(&stack.app).await;
    let changed = json!([{"userName": "u0", "name": {"lastName": "New"}, "phoneNumber": "1", "lockedOut": true, "roles": roles(&["Close:Admin"])}]);
    stack
        .app
        .put_with("partial=true&runId=k3TQx81mZd", changed)
        .await
        .assert_all_succeeded();
    stack
        .update(include_str!("undo-file-1.json"), &["--yes"])
        .await
        .expect_success();
    assert_eq!(fields(&stack.app).await, before);
}

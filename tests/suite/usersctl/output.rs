//! `--output`, for each command that has it.

use serde_json::json;

use crate::support::*;

#[tokio::test]
async fn output_is_private_and_appears_whole_or_not_at_all() {
    let stack = Stack::with_users(2).await;
    stack
        .update("userName,lockedOut,displayName\nu0,true,René\n", &["--yes"])
        .await
        .expect_success();
    let run = async |arguments: &[&str], flags: &[&str]| {
        let mut command = stack.command(&[arguments, flags].concat());
        command.envs(App::variables(&stack.app.proxy));
        Run::of(command).await
    };
    let commands: [&[&str]; 5] = [
        &["export"],
        &["export", "--format", "csv"],
        &["history"],
        &["undo", "--by", "hr-sync"],
        &["absent", "input"],
    ];
    for arguments in commands {
        std::fs::write(stack.path("out"), "earlier").unwrap();
        assert_eq!(
            run(arguments, &["--output", "out"]).await.expect_success(),
            ""
        );
        assert_eq!(
            stack.read("out"),
            run(arguments, &[]).await.expect_success()
        );
        assert_private(&stack.path("out"));
    }

    std::fs::write(stack.path("out"), "earlier").unwrap();
    let files = stack.path("").read_dir().unwrap().count();
    stack
        .app
        .table
        .set("USER#u1", "lockedOut", json!({"S": "no"}))
        .await;
    run(&["export"], &["--output", "out"])
        .await
        .expect_failure("out was not written");
    assert_eq!(
        (
            stack.read("out"),
            stack.path("").read_dir().unwrap().count()
        ),
        ("earlier".to_owned(), files)
    );
    run(&["absent", "input"], &[])
        .await
        .expect_failure("cannot read USER#u1");
}

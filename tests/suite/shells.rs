//! The manual's commands, as people paste them.

use regex::Regex;

use crate::{jobs::blocks, support::*};

/// Each shell block of the README and the manual.
fn all_blocks() -> Vec<String> {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages = root
        .join("docs")
        .read_dir()
        .unwrap()
        .map(|page| page.unwrap().path());
    let block = Regex::new(r"(?s)```sh\n(.*?)```").unwrap();
    let mut found = Vec::new();
    for page in pages.chain([root.join("README.md")]) {
        let text = std::fs::read_to_string(page).unwrap();
        found.extend(block.captures_iter(&text).map(|block| block[1].to_owned()));
    }
    assert!(found.len() > 20);
    found
}

/// Those that this machine has. macOS has all three.
async fn shells() -> Vec<&'static str> {
    let mut found = vec!["bash"];
    for shell in ["dash", "zsh"] {
        if isolated(shell).args(["-c", ":"]).status().await.is_ok() {
            found.push(shell);
        }
    }
    found
}

#[tokio::test]
async fn each_block_that_is_no_script_suits_every_shell() {
    // At its prompt, zsh takes a comment for arguments. It never splits an expansion into words.
    let bash_only = Regex::new(r"(?m)(^| )#|\$\{\w+:[+-][^}$]* ").unwrap();
    let shells = shells().await;
    for block in all_blocks().iter().filter(|block| !block.starts_with("#!")) {
        assert_eq!(bash_only.find(block), None, "{block}");
        for shell in &shells {
            let mut command = isolated(shell);
            command.args(["-n", "-c", block]);
            Run::of(command).await.expect_success();
        }
    }
}

#[tokio::test]
async fn the_token_recipe_sends_a_scope_only_if_there_is_one() {
    let page = include_str!("../../docs/identity-providers.md");
    let recipe = blocks(page, "Fetching a token for a job", "sh")[0];
    let script = format!(
        "curl() {{ printf '<%s>' \"$@\"; }}; jq() {{ cat; }}\n{recipe}echo \"$ACCESS_TOKEN\""
    );
    for shell in shells().await {
        for (scope, end) in [("", ""), ("a b", "<--data-urlencode><scope=a b>")] {
            let mut command = isolated(shell);
            command.args(["-c", &script]).env("SCOPE", scope);
            let sent = Run::of(command).await.expect_success();
            let expected = format!("<grant_type=client_credentials>{end}\n");
            assert!(sent.ends_with(&expected), "{shell}: {sent}");
        }
    }
}

#[test]
fn every_sam_deploy_follows_a_build_and_takes_nothing_from_a_guided_deploy() {
    let blocks = all_blocks().concat().replace("\\\n", "");
    let safe = r#"sam build\n *sam deploy --stack-name "\$STACK" --region "\$AWS_REGION" .*--parameter-overrides "#;
    assert_eq!(Regex::new(safe).unwrap().find_iter(&blocks).count(), 7);
    assert_eq!(blocks.matches("sam deploy").count(), 7);
}

//! The manual's commands, as people paste them.

use regex::Regex;

use super::page::{Block, Page};
use crate::support::*;

/// The commands of each shell block in the README and the manual.
fn all_blocks() -> Vec<String> {
    let pages = Page::all();
    let blocks = pages.iter().flat_map(|page| &page.blocks);
    let found: Vec<String> = blocks.filter_map(Block::commands).collect();
    assert!(found.len() > 20);
    found
}

/// Those that this machine has. macOS has all three.
async fn shells() -> Vec<&'static str> {
    let mut found = vec!["bash"];
    for shell in ["dash", "zsh"] {
        if super::has_program(shell, &["-c", ":"]).await {
            found.push(shell);
        }
    }
    found
}

#[tokio::test]
async fn each_block_that_is_no_script_suits_every_shell() {
    // At its prompt, zsh takes a comment for arguments. It never splits an expansion into words.
    let bash_only = Regex::new(r"(?m)(^| )#|\$\{\w+:[+-][^}$]* ").unwrap();
    let in_single_quotes = Regex::new(r"'[^'\n]*'").unwrap();
    let shells = shells().await;
    for block in all_blocks().iter().filter(|block| !block.starts_with("#!")) {
        let unquoted = in_single_quotes.replace_all(block, "''");
        assert_eq!(bash_only.find(&unquoted), None, "{block}");
        for shell in &shells {
            let mut command = isolated(shell);
            command.args(["-n", "-c", block]);
            Run::of(command).await.expect_success();
        }
    }
}

#[tokio::test]
async fn the_token_recipe_sends_a_scope_only_if_there_is_one() {
    let recipe =
        Page::read("docs/identity-providers.md").commands_under("Fetching a token for a job");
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
fn the_only_plain_sam_deploy_is_guided_and_follows_a_build() {
    let blocks = all_blocks().concat();
    assert!(blocks.contains("sam build && sam deploy --guided"));
    assert_eq!(blocks.matches("sam deploy").count(), 1);
}

//! The direction in which the source's folders depend on each other.

use std::path::{Path, PathBuf};

use regex::Regex;

/// Each file under a folder of `src`, with its text less its comments.
fn sources(folder: &str) -> Vec<(PathBuf, String)> {
    let comments = Regex::new("(?m)^ *//.*$").unwrap();
    let (mut found, mut open) = (
        Vec::new(),
        vec![
            Path::new(env!("CARGO_MANIFEST_DIR"))
                .join("src")
                .join(folder),
        ],
    );
    while let Some(path) = open.pop() {
        if path.is_dir() {
            open.extend(path.read_dir().unwrap().map(|entry| entry.unwrap().path()));
        } else if path.extension().is_some_and(|extension| extension == "rs") {
            let text = comments
                .replace_all(&std::fs::read_to_string(&path).unwrap(), "")
                .into_owned();
            found.push((path, text));
        }
    }
    assert!(!found.is_empty(), "nothing in {folder}");
    found
}

#[test]
fn each_folder_of_usersctl_uses_only_those_below_it_and_no_command_uses_another() {
    let layers = ["commands", "client", "table", "files", "terminal"];
    for (depth, layer) in layers.iter().enumerate() {
        let above = if depth == 0 {
            &layers[..1]
        } else {
            &layers[..depth]
        };
        let uses_above = Regex::new(&format!(r"(ctl::|[{{,]\s*)({})::", above.join("|"))).unwrap();
        for (path, text) in sources(&format!("ctl/{layer}")) {
            assert!(!uses_above.is_match(&text), "{}", path.display());
            // A command's top file has nothing above it but the other commands.
            let top = if path.ends_with("mod.rs") {
                path.parent().unwrap()
            } else {
                &path
            };
            let is_command = top.parent().unwrap().ends_with("commands");
            assert!(
                !(is_command && text.contains("super::")),
                "{}",
                path.display()
            );
        }
    }
}

#[test]
fn the_rules_and_the_plan_know_nothing_of_http_or_the_sdk() {
    let outside =
        r"\b(aws_\w+|lambda_\w+|http\w*|hyper\w*|serde_dynamo|tokio|api|apply|auth|ctl|store)::";
    let outside = Regex::new(outside).unwrap();
    for (path, text) in sources("rules").into_iter().chain(sources("plan")) {
        assert_eq!(outside.find(&text), None, "{}", path.display());
    }
    assert!(
        sources("store")
            .iter()
            .any(|(_, text)| outside.is_match(text))
    );
}

#[test]
fn only_two_module_lists_know_of_the_cli_feature() {
    for (path, text) in sources("") {
        let is_allowed = path.ends_with("src/lib.rs") || path.ends_with("store/mod.rs");
        assert!(
            is_allowed || !text.contains(r#"feature = "cli""#),
            "{}",
            path.display()
        );
    }
}

#[test]
fn no_two_modules_in_one_folder_of_usersctl_import_each_other() {
    let files = sources("ctl");
    let imports = Regex::new(r"(?m)^use super::[^;]*;").unwrap();
    // A folder counts as one module, beside the files around it.
    let uses = |folder: &Path, user: &str, used: &str| {
        let name = Regex::new(&format!(r"(super::|[{{,]\s*){used}\b")).unwrap();
        let own = [
            folder.join(format!("{user}.rs")),
            folder.join(user).join("mod.rs"),
        ];
        let mut texts = files.iter().filter(|(path, _)| own.contains(path));
        texts.any(|(_, text)| {
            imports
                .find_iter(text)
                .any(|line| name.is_match(line.as_str()))
        })
    };
    let modules: Vec<(&Path, &str)> = files
        .iter()
        .map(|(path, _)| {
            if path.ends_with("mod.rs") {
                path.parent().unwrap()
            } else {
                path
            }
        })
        .map(|path| {
            (
                path.parent().unwrap(),
                path.file_stem().unwrap().to_str().unwrap(),
            )
        })
        .collect();
    let mut imported = 0;
    for (folder, one) in &modules {
        for (_, other) in modules
            .iter()
            .filter(|(own, name)| own == folder && name != one)
        {
            if uses(folder, one, other) {
                imported += 1;
                assert!(!uses(folder, other, one), "{one} and {other} in {folder:?}");
            }
        }
    }
    assert!(imported > 50, "{imported}");
}

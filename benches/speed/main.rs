//! `cargo bench [-- check|compare|start|capacity|scale|commands|history]`, on Linux.
//! `docs/performance.md` has the method.

mod check;
mod commands;
mod contest;
mod delays;
mod function;
mod rivals;
mod slow_table;
mod stub;
#[path = "../../tests/support/mod.rs"]
mod support;
mod workload;

/// The function's own, so that its rivals have it too.
#[global_allocator]
static ALLOCATOR: mimalloc::MiMalloc = mimalloc::MiMalloc;

fn main() -> Result<(), lambda_http::Error> {
    if let Ok(role) = std::env::var(rivals::ROLE) {
        return rivals::run(&role);
    }
    let asked: Vec<String> = std::env::args()
        .skip(1)
        .filter(|argument| !argument.starts_with('-'))
        .collect();
    let wanted = |part: &str| asked.is_empty() || asked.iter().any(|name| name == part);
    tokio::runtime::Builder::new_current_thread()
        .enable_all()
        .build()?
        .block_on(async {
            if wanted("check") {
                check::run().await;
            }
            if wanted("compare") {
                function::compare().await;
            }
            if wanted("start") {
                function::start().await;
            }
            if wanted("capacity") {
                function::capacity().await;
            }
            if wanted("scale") {
                function::scale().await;
            }
            if wanted("commands") {
                commands::run().await;
            }
            if wanted("history") {
                commands::run_on_long_history().await;
            }
        });
    Ok(())
}

fn heading(columns: &[&str]) {
    println!(
        "\n| {} |\n|{}",
        columns.join(" | "),
        "---|".repeat(columns.len())
    );
}

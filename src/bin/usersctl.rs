//! The command line for the people who run the function.

#[tokio::main]
async fn main() -> std::process::ExitCode {
    bulk_users::run_usersctl().await
}

//! The function's start-up: everything costly is built once, here.

use std::process::ExitCode;

use futures_util::FutureExt;
use lambda_http::{Adapter, tower::ServiceExt};
use lambda_runtime::{Error, service_fn};

use crate::{
    api::{Handler, sanitize},
    auth::Authenticator,
    logging,
    settings::Settings,
    store::Store,
};

/// Runs `update-users` until Lambda stops it.
pub async fn run_function() -> ExitCode {
    logging::init(std::io::stdout);
    let handler = match start() {
        Ok(handler) => handler,
        Err(cause) => {
            tracing::error!(%cause, "the function cannot start");
            return ExitCode::FAILURE;
        }
    };
    let http = service_fn(|request| handler.handle(request).map(Ok::<_, Error>));
    if let Err(cause) = lambda_runtime::run(Adapter::from(http).map_request(sanitize)).await {
        tracing::error!(%cause, "the function has lost Lambda's Runtime API");
        return ExitCode::FAILURE;
    }
    ExitCode::SUCCESS
}

fn start() -> Result<Handler, Error> {
    let settings = Settings::from_env()?;
    Ok(Handler::new(
        Authenticator::new(settings.auth)?,
        Store::new(settings.dynamodb, &settings.table)?,
        settings.limits,
    ))
}

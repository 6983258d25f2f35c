//! The embedded table with DynamoDB's delays added, for commands that need their writes made.

use std::{
    collections::HashMap,
    sync::{Arc, Mutex},
    time::{Duration, Instant},
};

use hyper::body::Bytes;

use crate::{
    delays::{self, Statements},
    support::{Call, Proxy, Reply},
};

/// A page comes from one partition, which serves at most this many.
const READ_UNITS_PER_SECOND: f64 = 3000.0;

async fn delay(call: &Call) {
    let parts = delays::parts(&call.operation, std::str::from_utf8(&call.body).unwrap());
    let delay = delays::of_call(&call.operation, parts, Statements::Parallel);
    delays::sleep_until(Instant::now() + delay).await;
}

pub fn add_delays(proxy: &Proxy) {
    proxy.intercept(|call| async move {
        delay(&call).await;
        call.forward().await
    });
}

/// The pages of scans, with the read units of each, by what was asked.
///
/// The embedded table serves one call at a time, and sorts the whole table for each page of a
/// segment. Its own time would hide the model's, so a command runs twice: to record its pages, and
/// to be timed.
#[derive(Clone, Default)]
pub struct Pages(Arc<Mutex<HashMap<String, (Bytes, f64)>>>);

impl Pages {
    pub fn record(proxy: &Proxy) -> Self {
        let pages = Self::default();
        let shared = pages.clone();
        proxy.intercept(move |call| {
            let pages = shared.clone();
            async move {
                if call.operation != "Scan" {
                    return call.forward().await;
                }
                let mut request = call.json();
                request["ReturnConsumedCapacity"] = "TOTAL".into();
                let reply = call.table.send("Scan", request.to_string().into()).await;
                let units = reply.json()["ConsumedCapacity"]["CapacityUnits"]
                    .as_f64()
                    .unwrap();
                if let Reply::Http(_, body) = &reply {
                    pages
                        .0
                        .lock()
                        .unwrap()
                        .insert(question(&call), (body.clone(), units));
                }
                reply
            }
        });
        pages
    }

    pub fn replay(self, proxy: &Proxy) {
        proxy.intercept(move |call| {
            let page = (call.operation == "Scan")
                .then(|| self.0.lock().unwrap()[&question(&call)].clone());
            async move {
                delay(&call).await;
                let Some((body, units)) = page else {
                    return call.forward().await;
                };
                tokio::time::sleep(Duration::from_secs_f64(units / READ_UNITS_PER_SECOND)).await;
                Reply::Http(200, body)
            }
        });
    }
}

/// The SDK sends a map's keys in any order.
fn question(call: &Call) -> String {
    let mut request = call.json();
    request.sort_all_objects();
    request.to_string()
}

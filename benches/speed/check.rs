//! The stub makes no writes, so this checks each function's on the embedded table, untimed.

use std::sync::{Arc, Mutex};

use serde_json::{Value, json};

use crate::{
    contest::{Case, Contestant, TIMEOUT, successes},
    heading, rivals,
    support::{App, Function, Proxy},
    workload::{self, Change, USERS},
};

/// Prints the units that the table charged.
pub async fn run() {
    heading(&["checked", "function", "read units", "write units"]);
    let mut contestants = Contestant::builds();
    contestants.push(Contestant::Rival(rivals::baseline(32)));
    for change in Change::COMPARED {
        for contestant in &contestants {
            check(contestant, change).await;
        }
    }
    for change in [Change::Rings, Change::Chain] {
        check(&Contestant::ThisBuild, change).await;
    }
}

async fn check(contestant: &Contestant, change: Change) {
    let app = App::with_directory(&workload::directory(USERS)).await;
    let entries_before = app.table.entries().await.len();
    let units = meter(&app.proxy);
    let mut function = Function::start(contestant.command(&app)).await;
    let reply = function
        .invoke_raw(Case::of(change).request(), TIMEOUT)
        .await;
    assert_eq!(successes(&reply), USERS);

    let items = app.table.assert_consistent().await;
    for record in workload::records(change, USERS).as_array().unwrap() {
        let user = &items[&format!("USER#{}", record["userName"].as_str().unwrap())];
        for (attribute, pointer) in rivals::TEXTS {
            assert_eq!(Some(&user[attribute]), record.pointer(pointer));
        }
        assert_eq!(user["lockedOut"], record["lockedOut"]);
        assert_eq!(user["roles"], json!(rivals::roles(record)));
        assert_eq!(
            user["version"],
            if change == Change::Nothing { 1 } else { 2 }
        );
    }
    let new_entries = app.table.entries().await.len() - entries_before;
    assert_eq!(
        new_entries,
        if change == Change::Access { USERS } else { 0 }
    );
    let [read, written] = *units.lock().unwrap();
    println!(
        "| {change:?} | {} | {read} | {written} |",
        contestant.name()
    );
}

/// Sums the read and write units that the table itself reports.
fn meter(proxy: &Proxy) -> Arc<Mutex<[f64; 2]>> {
    let totals = Arc::new(Mutex::new([0.0; 2]));
    let shared = totals.clone();
    proxy.intercept(move |call| {
        let totals = shared.clone();
        async move {
            let mut request = call.json();
            request["ReturnConsumedCapacity"] = "TOTAL".into();
            let request = request.to_string().into();
            let reply = call.table.send(&call.operation, request).await;
            let consumed: Value = reply.json()["ConsumedCapacity"].take();
            let units = consumed.get(0).unwrap_or(&consumed)["CapacityUnits"]
                .as_f64()
                .expect("no consumed capacity");
            totals.lock().unwrap()[usize::from(!call.operation.ends_with("GetItem"))] += units;
            reply
        }
    });
    totals
}

//! One round's writes, several calls at a time.

use std::collections::VecDeque;

use futures_util::{StreamExt, stream::FuturesUnordered};
use tokio::task::yield_now;

use super::{
    ledger::Ledger,
    pace::{Pace, Throttled},
};
use crate::{
    plan::{Call, Group, pack},
    store::{Store, StoreError, WriteError},
};

/// Sends each call once, and starts no more after the table throttles or fails.
pub async fn send(
    store: &Store,
    groups: Vec<Group>,
    ledger: &mut Ledger<'_>,
    pace: &Pace,
) -> Result<Option<Throttled>, StoreError> {
    let mut queue = VecDeque::from(pack(groups, |write| ledger.is_isolated(write.index)));
    let all_units: usize = queue.iter().flatten().map(Call::write_units).sum();
    let mut written_units = 0;
    let mut in_flight = FuturesUnordered::new();
    let mut units_in_flight = 0;
    let mut is_throttled = false;
    let mut parked = Vec::new();
    let mut store_error = None;
    loop {
        let next = queue.front().and_then(VecDeque::front);
        let can_start = !is_throttled
            && store_error.is_none()
            && next.is_some_and(|call| {
                pace.allows(in_flight.len() + 1, units_in_flight + call.write_units())
            });
        tokio::select! {
            biased;
            Some(ended) = in_flight.next() => {
                let (results, call, rest): (Vec<Result<(), WriteError>>, Call, VecDeque<Call>) = ended;
                let written = results.iter().filter(|result| result.is_ok()).count();
                units_in_flight -= call.write_units();
                written_units += call.write_units() * written / results.len().max(1);
                if written == results.len() {
                    parked.extend(call.parked_entries());
                    if !rest.is_empty() {
                        queue.push_front(rest);
                    }
                }
                is_throttled |= results.contains(&Err(WriteError::Throttled));
                store_error = ledger.answered(&call, results).err().or(store_error);
            }
            // Yielding lets each call leave before the next is built.
            () = yield_now(), if can_start => {
                if let Some(mut rest) = queue.pop_front()
                    && let Some(call) = rest.pop_front()
                {
                    ledger.sending(&call);
                    units_in_flight += call.write_units();
                    in_flight.push(async move { (store.write(&call).await, call, rest) });
                }
            }
            else => break,
        }
    }
    if let Some(error) = store_error {
        return Err(error);
    }
    store.copy_out(parked).await?;
    Ok(is_throttled.then_some(Throttled {
        written: written_units,
        left: all_units - written_units,
    }))
}

//! One attempt at one call, and what became of each write in it.

use std::collections::HashMap;

use aws_sdk_dynamodb::{
    Client,
    operation::{
        batch_execute_statement::BatchExecuteStatementOutput,
        transact_write_items::TransactWriteItemsError,
    },
    types::{AttributeValue, BatchStatementRequest, Delete, Put, TransactWriteItem},
};

use super::{
    Store, WriteError,
    error::log_errors,
    item::{self, BuildError, IS_NEW, Item, KEY, Key, OWNER},
    update::UserUpdate,
};
use crate::{
    meter::Activity,
    plan::{Call, CallKind, ClaimChange, Write},
};

impl Store {
    /// Makes the call once. Returns a result for each of its writes, in their order.
    pub async fn write(&self, call: &Call) -> Vec<Result<(), WriteError>> {
        let sent = if call.kind == CallKind::Batch {
            self.execute_batch(call).await
        } else {
            self.transact(call).await
        };
        sent.unwrap_or_else(|error| vec![Err(error); call.writes.len()])
    }

    async fn execute_batch(&self, call: &Call) -> Result<Vec<Result<(), WriteError>>, WriteError> {
        let statements: Result<_, _> = call
            .writes
            .iter()
            .map(|write| self.statement(write))
            .collect();
        let reply = self
            .execute(statements.map_err(|_| WriteError::CallInvalid)?)
            .await?;
        if reply.responses().len() != call.writes.len() {
            return Err(WriteError::Unknown);
        }
        let errors = reply
            .responses()
            .iter()
            .filter_map(|response| response.error());
        log_errors(
            "BatchExecuteStatement",
            errors.map(|error| {
                let code = error.code().map_or("NoCode", |code| code.as_str());
                (code, error.message())
            }),
        );
        let results = reply
            .responses()
            .iter()
            .map(|response| match response.error() {
                None => Ok(()),
                Some(error) => {
                    let error = error
                        .code()
                        .and_then(|code| WriteError::from_code(code.as_str(), error.message()));
                    Err(error.unwrap_or(WriteError::Unknown))
                }
            });
        Ok(results.collect())
    }

    pub(super) async fn execute(
        &self,
        statements: Vec<BatchStatementRequest>,
    ) -> Result<BatchExecuteStatementOutput, WriteError> {
        let send = |client: &Client| {
            client
                .batch_execute_statement()
                .set_statements(Some(statements))
                .send()
        };
        let reply = self.connections.call(Activity::Writing, send).await;
        reply.map_err(|error| WriteError::from_call("BatchExecuteStatement", &error))
    }

    async fn transact(&self, call: &Call) -> Result<Vec<Result<(), WriteError>>, WriteError> {
        let (positions, actions): (Vec<_>, _) = self
            .actions(call)
            .map_err(|_| WriteError::CallInvalid)?
            .into_iter()
            .unzip();
        let send = |client: &Client| {
            client
                .transact_write_items()
                .set_transact_items(Some(actions))
                .send()
        };
        let Err(error) = self.connections.call(Activity::Writing, send).await else {
            return Ok(vec![Ok(()); call.writes.len()]);
        };
        let Some(TransactWriteItemsError::TransactionCanceledException(cancelled)) =
            error.as_service_error()
        else {
            return Err(WriteError::from_call("TransactWriteItems", &error));
        };

        log_errors(
            "TransactWriteItems",
            cancelled
                .cancellation_reasons()
                .iter()
                .filter_map(|reason| Some((reason.code()?, reason.message()))),
        );
        // The reasons come in the order of the actions. A write's first real reason is its error.
        let mut results = vec![Err(WriteError::Cancelled); call.writes.len()];
        for (position, reason) in positions.into_iter().zip(cancelled.cancellation_reasons()) {
            let error = WriteError::from_code(reason.code().unwrap_or("None"), reason.message())
                .unwrap_or(WriteError::Conflict);
            match (position, error) {
                (Some(position), error) => {
                    if let Some(result @ Err(WriteError::Cancelled)) = results.get_mut(position) {
                        *result = Err(error);
                    }
                }
                (None, WriteError::Cancelled) => {}
                (None, WriteError::Invalid) => return Err(WriteError::CallInvalid),
                (None, error) => return Err(error),
            }
        }
        Ok(results)
    }

    fn statement(&self, write: &Write) -> Result<BatchStatementRequest, BuildError> {
        let before = write
            .before
            .as_ref()
            .ok_or("a new user needs a transaction")?;
        Ok(UserUpdate::new(before, &write.after)?.into_statement(&self.table)?)
    }

    /// The actions of a transaction, each with the position of the write that it belongs to. A
    /// history item belongs to all the writes, and has no position.
    fn actions(&self, call: &Call) -> Result<Vec<(Option<usize>, TransactWriteItem)>, BuildError> {
        let parks = call.kind == CallKind::FullTransaction;
        let mut actions = Vec::new();
        for (position, write) in call.writes.iter().enumerate() {
            actions.push((Some(position), self.user_action(write, parks)?));
        }
        for change in call.claim_changes() {
            actions.push((Some(change.write), self.claim_action(&change)?));
        }
        if !parks {
            for entries in call.history_items() {
                actions.push((None, self.create_action(item::encode_entries(&entries)?)?));
            }
        }
        Ok(actions)
    }

    fn user_action(
        &self,
        write: &Write,
        parks_entry: bool,
    ) -> Result<TransactWriteItem, BuildError> {
        let Some(before) = &write.before else {
            return self.create_action(item::encode(&Key::User(write.after.key()), &write.after)?);
        };
        let mut update = UserUpdate::new(before, &write.after)?;
        if let Some(entry) = &write.entry {
            update.expect_marks_of(before);
            if parks_entry {
                update.park(serde_json::to_string(entry)?);
            }
        }
        Ok(TransactWriteItem::builder()
            .update(update.into_action(&self.table)?)
            .build())
    }

    fn create_action(&self, item: Item) -> Result<TransactWriteItem, BuildError> {
        let put = Put::builder()
            .table_name(&self.table)
            .set_item(Some(item))
            .condition_expression(IS_NEW);
        Ok(TransactWriteItem::builder().put(put.build()?).build())
    }

    /// The action that moves one claim. Its condition is what keeps emails unique.
    fn claim_action(&self, change: &ClaimChange) -> Result<TransactWriteItem, BuildError> {
        let key = Key::Claim(change.address.clone());
        let (condition, owner) = match &change.from {
            Some(from) => ("#owner = :owner".to_owned(), from),
            None => (
                format!("{IS_NEW} OR #owner = :owner"),
                change.to.as_ref().ok_or("no change")?,
            ),
        };
        let names = Some(HashMap::from([("#owner".to_owned(), OWNER.to_owned())]));
        let values = Some(HashMap::from([(
            ":owner".to_owned(),
            AttributeValue::S(owner.clone()),
        )]));
        let action = TransactWriteItem::builder();
        let action = match &change.to {
            Some(to) => action.put(
                Put::builder()
                    .table_name(&self.table)
                    .set_item(Some(item::encode(&key, HashMap::from([(OWNER, to)]))?))
                    .condition_expression(condition)
                    .set_expression_attribute_names(names)
                    .set_expression_attribute_values(values)
                    .build()?,
            ),
            None => action.delete(
                Delete::builder()
                    .table_name(&self.table)
                    .key(KEY, key.value())
                    .condition_expression(condition)
                    .set_expression_attribute_names(names)
                    .set_expression_attribute_values(values)
                    .build()?,
            ),
        };
        Ok(action.build())
    }
}

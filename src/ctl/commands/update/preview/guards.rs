//! The rows that the endpoint would take, but that fail for what they would do.

use super::{Change, Handovers, Preview};
use crate::ctl::{
    files::{FileRecord, Form, Reason, RecordFile, record::doubts, sheet::field_named},
    table::gain_or_loss,
};

const EMAIL_SWAP: &str =
    "--no-email-swaps refuses this change: another user has that email address now.";
/// If this one moved, the next run would find another address free, and the shift would creep in.
const END_OF_CHAIN: &str = "--no-email-swaps refuses this change: it ends a chain of users who \
                            would each take the next one's email address.";

/// The flags that fail a row for what the preview shows that it would do.
#[derive(Clone, Copy)]
pub struct Guards {
    pub strict: bool,
    pub no_grants: bool,
    pub no_email_swaps: bool,
}

impl Guards {
    /// Gives an error to each row that a guard refuses, and returns the positions of those rows. A
    /// doubt that only the preview shows, and that fails no row, becomes a warning.
    pub fn refuse(self, file: &mut RecordFile, preview: &mut Preview) -> Vec<usize> {
        let handovers = Handovers::of(preview);
        let (takers, ends) = (handovers.takers(), handovers.ends_of_chains());
        let mut refused = Vec::new();
        for (position, change) in &preview.changes {
            let Some(record) = file.records.get_mut(*position) else {
                continue;
            };
            self.check(record, change);
            match phone_doubt(&file.form, change) {
                Some(doubt) if self.strict => record.errors.push(doubt.into()),
                Some(doubt) => preview.warnings.entry(*position).or_default().push(doubt),
                None => {}
            }
            if self.no_email_swaps && takers.contains(position) {
                record.errors.push(EMAIL_SWAP.to_owned().into());
            } else if self.no_email_swaps && ends.contains(position) {
                record.errors.push(END_OF_CHAIN.to_owned().into());
            }
            if !record.errors.is_empty() {
                refused.push(*position);
            }
        }
        refused
    }

    fn check(self, record: &mut FileRecord, change: &Change) {
        let failing = record.doubts.extract_if(.., |doubt| {
            (self.strict || doubt.is_grave) && doubt.matters_for(&change.fields)
        });
        record
            .errors
            .extend(failing.map(|doubt| Reason::from(doubt.message)));
        if self.no_grants && change.may_give_access() {
            let what = match change.gains().as_slice() {
                [] => "may gain access".to_owned(),
                gains => gain_or_loss::describe(gains),
            };
            let message = format!("--no-grants refuses this change: the user {what}.");
            record.errors.push(message.into());
        }
    }
}

/// The doubt about a spreadsheet's new phone number, unless a `--value` names it.
fn phone_doubt(form: &Form, change: &Change) -> Option<String> {
    const PHONE: &str = "phoneNumber";
    let (old, new) = change.texts(PHONE)?;
    let doubt = doubts::in_phone_change(old, new)?;
    let translated = form
        .sheet()?
        .reader
        .options
        .translate(field_named(PHONE)?, new);
    translated.is_none().then_some(doubt)
}

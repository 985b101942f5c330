//! Reading the keys that the caller has spent.

use super::{Handle, View};
use crate::Refusal;
use crate::admin::idempotency::RequestKey;
use crate::directory::store::receipts::Receipts;
use crate::directory::store::record::Record;
use crate::refusal::Rejection;

impl<H: Handle> View<H> {
    pub(crate) async fn receipts(&mut self) -> Result<Receipts, Refusal> {
        let none = Receipts::none(self.caller.as_ref().map(|who| who.subject.user()));
        let stored = self.get_key(&none.key()).await?;
        Ok(stored.map_or(none, |stored| stored.record))
    }

    /// Refuses a repeated request. The read is tracked, so of two that race, one is retried.
    pub(super) async fn check_unspent(&mut self, key: &RequestKey) -> Result<(), Refusal> {
        match self.receipts().await?.find(&key.digest) {
            Some(spent) if Some(&spent.request) != key.request.as_ref() => {
                Err(Rejection::conflict("this has been done already").because("already_done"))
            }
            _ => Ok(()),
        }
    }
}

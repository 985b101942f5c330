//! Where a new token comes from.
//!
//! A token lists every family whose revocation also revokes it, not only its parent's. So revoking
//! takes one lookup, and deleting a dead token breaks no chain.

use crate::admin::lists::distinct;
use crate::admin::view::Transaction;
use crate::directory::ApiToken;
use crate::{Refusal, Via};

impl Transaction {
    /// The families of the API token that the caller uses, if they use one.
    pub(crate) async fn own_families(&mut self) -> Result<Vec<String>, Refusal> {
        let Some(id) = self.caller.as_ref().and_then(|who| who.token_id.clone()) else {
            return Ok(Vec::new());
        };
        let own = self.get::<ApiToken>(&id).await?;
        let families = own.iter().flat_map(|own| own.record.families());
        Ok(families.map(str::to_owned).collect())
    }

    /// Sets a new token's lineage, and its sponsor if that is not its owner. It continues the
    /// family of the token that it replaces if the caller uses a token, or if the two overlap.
    pub(crate) async fn set_lineage(
        &mut self,
        token: &mut ApiToken,
        replaced: Option<&ApiToken>,
    ) -> Result<(), Refusal> {
        token.minted_by = (self.authority.sponsor_of_new())
            .filter(|id| **id != token.user)
            .cloned();
        token.minted_with = self.own_families().await?;
        let via = (self.caller.as_ref()).map(|who| who.subject.credential().via());
        let by_token = via.is_some_and(|via| via != Via::Session);
        if let Some(old) = replaced.filter(|old| by_token || old.replaced_by.is_some()) {
            token.family = old.families().next().map(str::to_owned);
            token.minted_with.extend_from_slice(&old.minted_with);
            (token.minted_with).retain(|family| Some(family) != token.family.as_ref());
            distinct(&mut token.minted_with);
        }
        Ok(())
    }
}

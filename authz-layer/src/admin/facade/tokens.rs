//! API tokens.

use super::Admin;
use crate::admin::credentials::minting::{self, MintedToken, NewToken, Rotation};
use crate::admin::credentials::tokens::{self, TokenInfo};
use crate::admin::credentials::{import, revocation};
use crate::admin::view::page::{Page, Paging};
use crate::directory::TokenHash;
use crate::{Refusal, UserId};

impl Admin {
    /// A user's tokens, oldest first, revoked ones included. A caller sees their own, and those of
    /// users whom they may change.
    pub async fn tokens(&self, user: &str, paging: &Paging) -> Result<Page<TokenInfo>, Refusal> {
        self.cx.run(tokens::tokens(&self.cx, user, paging)).await
    }

    /// The tokens that are bound to a tenant or to one below it and are not revoked, oldest first.
    /// A caller needs the part `tenant_tokens` there.
    pub async fn tenant_tokens(
        &self,
        tenant: &str,
        paging: &Paging,
    ) -> Result<Page<TokenInfo>, Refusal> {
        (self.cx.run(tokens::tenant_tokens(&self.cx, tenant, paging))).await
    }

    /// Mints an API token for a user of the directory. A caller may mint their own. With the part
    /// `service_accounts` they may also mint a service account's, if the token can do nothing that
    /// they could not.
    pub async fn mint_token(&self, user: &str, token: NewToken) -> Result<MintedToken, Refusal> {
        let work = async move |cx| minting::mint_token(&cx, user, token).await;
        self.cx.write(work).await
    }

    /// Revokes a token, and mints one with the same name, scopes, consent list, limits and expiry. A
    /// renewable token that rotates itself gets a later expiry.
    ///
    /// If the caller uses a token, the new token continues the old one's family (its chain of
    /// rotations). Otherwise that family is revoked, as with [`revoke_token`](Self::revoke_token).
    pub async fn rotate_token(&self, id: &str) -> Result<MintedToken, Refusal> {
        self.rotate_token_with(id, Rotation::default()).await
    }

    /// Rotates a token like [`rotate_token`](Self::rotate_token), with a different expiry or an
    /// overlap during which both tokens work. This can also renew an expired token.
    ///
    /// With an overlap, the new token always continues the family, so revoking either ends both.
    pub async fn rotate_token_with(
        &self,
        id: &str,
        rotation: Rotation,
    ) -> Result<MintedToken, Refusal> {
        let work = async move |cx| minting::rotate_token(&cx, id, rotation).await;
        self.cx.write(work).await
    }

    /// Imports API keys that the application has issued itself. Each item is the SHA-256 digest of
    /// the whole key, its owner, and what it may do. Returns how many were new. Only the
    /// application itself may call this.
    ///
    /// The keys work once [their prefix](crate::Builder::imported_token_prefix) is declared. A digest
    /// that is stored already is left as it is, even if it is revoked. An archived user's key is
    /// stored as revoked, and an erased user's not at all.
    ///
    /// Keys are stored 500 per transaction, so an error leaves the earlier transactions committed.
    /// Fix the error, and call again.
    pub async fn import_tokens(
        &self,
        tokens: impl IntoIterator<Item = (TokenHash, UserId, NewToken)>,
    ) -> Result<usize, Refusal> {
        import::import_tokens(&self.cx, tokens.into_iter().collect()).await
    }

    /// Revokes a token, its successors, the tokens minted with any of them, and the consents and
    /// connection tokens obtained with those. This cascade applies even if the token is already
    /// revoked or has expired.
    ///
    /// A caller gets "not found" for somebody else's token: use
    /// [`revoke_user_token`](Self::revoke_user_token) for that.
    pub async fn revoke_token(&self, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| revocation::revoke_token(&cx, id).await;
        self.cx.write(work).await
    }

    /// Revokes a token of a user whom the caller may change, with the same cascade as
    /// [`revoke_token`](Self::revoke_token).
    pub async fn revoke_user_token(&self, user: &str, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| revocation::revoke_user_token(&cx, user, id).await;
        self.cx.write(work).await
    }

    /// Revokes a token listed by [`tenant_tokens`](Self::tenant_tokens), with the same cascade as
    /// [`revoke_token`](Self::revoke_token).
    pub async fn revoke_tenant_token(&self, tenant: &str, id: &str) -> Result<(), Refusal> {
        let work = async move |cx| revocation::revoke_tenant_token(&cx, tenant, id).await;
        self.cx.write(work).await
    }

    /// Revokes all of a user's tokens. Their sessions keep working.
    pub async fn revoke_user_tokens(&self, user: &str) -> Result<(), Refusal> {
        let work = async move |cx| revocation::revoke_user_tokens(&cx, user).await;
        self.cx.write(work).await
    }
}

//! Who is calling, for the handler.

use std::fmt;

use authz_core::Access;

use super::context::{Context, HandlerRule};
use crate::admin::{Admin, Administrator};
use crate::rights::{CachedSubject, Requester, Rights};
use crate::{Authz, BoxFuture, DecisionKind, Refusal, Rule, TenantId, UserId, Via};

/// An identified caller. Only the layer makes one.
///
/// As an axum extractor it answers 401 to an anonymous request; take `Option<Caller>` where those
/// are welcome. Behind a [`RequireLayer`](crate::RequireLayer) it is in the request's extensions.
///
/// Where the handler has no rule, an external app is anonymous until the user has consented to it.
/// So is a caller who passes only by `public_resource`, and lacks the resource's tenant or consent.
#[derive(Clone)]
pub struct Caller {
    pub(crate) context: Context,
    rights: Rights,
    /// What questions are about, if [`in_target`](Self::in_target) has chosen a tenant.
    pub(super) target: Option<TenantId>,
}

impl Caller {
    /// Refuses an anonymous caller. If the handler has no rule, it also refuses an external app
    /// that the user has never consented to: any client of the provider can get such a token.
    #[inline]
    pub(crate) fn new(context: &Context, who: &Requester) -> Result<Self, Refusal> {
        let rights = who.rights().ok_or_else(|| who.unauthenticated())?;
        let subject = &rights.subject;
        if subject.credential().via() == Via::App && matches!(context.handler, HandlerRule::None) {
            let nobody = |flaw: &'static str| Err(Refusal::unauthenticated(Some(flaw.into())));
            if subject.engine().policy().app_ceiling().is_none() {
                return nobody("its client is an external app, and the policy has no `[apps]`");
            } else if subject.credential().consent().is_empty() {
                return nobody("its client is an external app that the user has not consented to");
            }
        }
        if context.handler.hides_caller() {
            return Err(Refusal::unauthenticated(None));
        }
        context.identification().anonymity.allow_caller()?;
        Self::even_unconsented(context, who)
    }

    /// Extends the `Caller` that an outer layer attached, so that it also watches the rules of this
    /// layer.
    #[inline]
    pub(crate) fn extend_attached(extensions: &mut http::Extensions) {
        if extensions.get::<Self>().is_some()
            && let Some(inner) = extensions.get::<Context>().cloned()
            && let Some(attached) = extensions.get_mut::<Self>()
        {
            attached.context.extend_to(&inner);
        }
    }

    /// For the routes on which an app asks for consent.
    #[inline]
    pub(crate) fn even_unconsented(context: &Context, who: &Requester) -> Result<Self, Refusal> {
        Ok(Self {
            rights: who.rights().ok_or_else(|| who.unauthenticated())?.clone(),
            context: context.clone(),
            target: None,
        })
    }

    /// `None` if the request is anonymous.
    pub(crate) async fn optional(context: &Context) -> Result<Option<Self>, Refusal> {
        match context.identification().who().await {
            Ok(who) => Ok(Self::new(context, who).ok()),
            // A public route may be called from anywhere, but not in the user's name.
            Err(refusal) if refusal.is_cross_origin() => Ok(None),
            Err(refusal) => Err(context.with_format(refusal.clone())),
        }
    }

    /// Refuses an anonymous request.
    #[inline]
    pub(crate) async fn of(context: &Context) -> Result<Self, Refusal> {
        match context.identification().who().await {
            Ok(who) => Self::new(context, who).map_err(|refusal| context.with_format(refusal)),
            Err(refusal) => Err(context.with_format(refusal.clone())),
        }
    }

    /// The user.
    pub fn user(&self) -> &UserId {
        self.subject().user()
    }

    /// The tenant that a rule is about if it names none: the one that the token is bound to, or
    /// else the user's home.
    pub fn tenant(&self) -> Option<&TenantId> {
        self.subject().default_target()
    }

    /// The kind of credential.
    pub fn via(&self) -> Via {
        self.subject().credential().via()
    }

    /// The id of the API token, if that is the credential.
    pub fn token_id(&self) -> Option<&str> {
        self.rights.token_id.as_deref()
    }

    /// The OAuth client, if an identity provider issued the credential.
    pub fn client(&self) -> Option<&str> {
        self.identity().client.as_deref()
    }

    /// The caller's roles and permissions in their [`tenant`](Self::tenant) when the request began,
    /// for a `/me` route. After [`in_target`](Self::in_target), or under `[organizations]`, those
    /// in the handler's target.
    pub fn access(&self) -> Access {
        let target = self.target();
        (self.subject()).access(target.as_ref().map(TenantId::as_str), self.authz().now())
    }

    /// The caller's roles and permissions in `tenant`. See [`access`](Self::access).
    pub fn access_in(&self, tenant: &str) -> Access {
        self.subject().access(Some(tenant), self.authz().now())
    }

    /// Refuses the caller unless they satisfy `rule` now. A listing is for [`filter`](Self::filter),
    /// and answers 500 here.
    ///
    /// A rule that names no tenant and no resource is about the caller's [`tenant`](Self::tenant),
    /// whatever the handler's own rule is about. To ask about that, use [`in_target`](Self::in_target).
    /// Under `[organizations]` it is about the handler's target, once that rule has been decided.
    ///
    /// The session and the application's authenticators are not asked again, so a stream learns of
    /// a sign-out only from [`access_lost`](Self::access_lost).
    ///
    /// ```
    /// use authz_layer::{Caller, Refusal, rule};
    ///
    /// async fn use_tool(caller: &Caller, tool: &str) -> Result<(), Refusal> {
    ///     caller.check(&rule!(perm = "tools:use", resource("tool", tool))).await
    /// }
    /// ```
    ///
    /// # Errors
    ///
    /// The caller is refused, or no decision could be made.
    pub async fn check(&self, rule: &Rule) -> Result<(), Refusal> {
        self.ask(rule, DecisionKind::Enforced).await
    }

    async fn ask(&self, rule: &Rule, kind: DecisionKind) -> Result<(), Refusal> {
        let verdict = async {
            let occasion = self.context.begin(kind);
            let (who, retargeted) = (self.current().await?, self.retargeted(rule));
            let rule = retargeted.as_ref().unwrap_or(rule);
            self.warn_if_off_target(&who, rule);
            self.authz().decider().check(&who, rule, &occasion).await
        };
        verdict
            .await
            .map_err(|refusal| self.context.with_format(refusal))
    }

    /// Whether the caller satisfies `rule` now. It is decided as by [`check`](Self::check), and
    /// reported as a [question](DecisionKind::Question).
    ///
    /// # Errors
    ///
    /// No decision could be made.
    pub async fn may(&self, rule: &Rule) -> Result<bool, Refusal> {
        match self.ask(rule, DecisionKind::Question).await {
            Err(refusal) if refusal.status().is_server_error() => Err(refusal),
            verdict => Ok(verdict.is_ok()),
        }
    }

    /// An `Admin` limited to what this caller may do. Each call reads their rights again, in its
    /// own transaction.
    pub fn admin(&self) -> Admin {
        self.authz().admin().acting_for(self.clone())
    }

    /// The caller's rights now. A `Caller` may be kept long after its request began.
    pub(crate) async fn current(&self) -> Result<Requester, Refusal> {
        let identification = self.context.identification();
        if let Some(rights) = self.authz().resolver().refresh(&self.rights) {
            let sign_in = identification.who_now().and_then(|who| who.ok()?.sign_in());
            Ok(Requester::Identified(rights, sign_in.cloned()))
        } else {
            identification.identify_again().await
        }
    }

    pub(crate) fn authz(&self) -> &Authz {
        self.context.authz()
    }

    pub(crate) fn subject(&self) -> &CachedSubject {
        &self.rights.subject
    }

    /// The caller's identity. It has neither a session's sign-in nor an app's consent list.
    pub(crate) fn identity(&self) -> &crate::Identity {
        &self.rights.verified.identity
    }
}

impl Administrator for Caller {
    fn rights(&self) -> &Rights {
        &self.rights
    }

    fn current(&self) -> BoxFuture<'_, Result<Requester, Refusal>> {
        Box::pin(self.current())
    }

    fn with_format(&self, refusal: Refusal) -> Refusal {
        self.context.with_format(refusal)
    }
}

impl fmt::Debug for Caller {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Caller")
            .field("user", self.user())
            .field("via", &self.via())
            .finish_non_exhaustive()
    }
}

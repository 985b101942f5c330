//! What `authz-mcp` asks of a request. That crate knows the protocol, and this one the rules.

use authz_core::{Denial, Remedy};
use http::Extensions;

use crate::decision::{RoutePattern, Stage};
use crate::request::{Call, Context, HandlerRule, Watcher};
use crate::rights::Requester;
use crate::routing::{Access, Mountable, Router};
use crate::rule::{RuleText, RuleType};
use crate::{Refusal, Rule, TenantId, UserId, Via};

/// Mounts `service` at `/`, and lists the rules of its tools and prompts, and of its other methods.
pub fn mcp_router<S: Clone + Send + Sync + 'static>(
    rule: Rule,
    service: impl Mountable,
    guarded: Vec<(String, Option<RuleText>)>,
    other: Option<(String, Rule)>,
) -> Router<S> {
    let guarded = (guarded.into_iter()).map(|(path, text)| (path, Access::of_attribute(text)));
    let other = other.map(|(path, rule)| (path, Access::of_service(&rule)));
    let router = Router::new().route_service("/", rule.clone(), service);
    let record = |router: Router<S>, (path, access)| router.record_mcp(&rule, path, access);
    guarded.chain(other).fold(router, record)
}

impl Call {
    /// The call that an HTTP request carries, if one does.
    pub fn of_request(extensions: Option<&Extensions>) -> Self {
        Self(extensions.and_then(Extensions::get).cloned())
    }

    /// The start of a `#[public]` tool.
    pub fn public_mcp(mut self) -> Self {
        (self.0.iter_mut()).for_each(|context| context.set_handler(HandlerRule::None));
        self
    }

    /// The start of a tool that has a rule.
    pub fn guarded_mcp<S: RuleType>(mut self, is_deferred: bool) -> Self {
        if let Some(context) = &mut self.0 {
            context.set_handler(HandlerRule::of(RuleText::of::<S>(), is_deferred));
        }
        self
    }
}

/// Whom an MCP session or a task belongs to.
#[derive(Debug, Clone)]
pub struct Owner {
    /// Whose limit it counts toward.
    pub user: OwningUser,
    /// A token for one tenant must not read again what was answered to a token for another.
    pub tenant: Option<TenantId>,
}

/// A user, whatever their credential. All anonymous callers are one.
#[derive(Debug, Clone, PartialEq, Eq, Hash)]
pub struct OwningUser {
    /// Two of them may each have a user of one id.
    authz: usize,
    user: Option<UserId>,
    /// An external app sees only what was consented to, so it does not share with its user.
    app: Option<String>,
}

/// Where a caller stands with a rule, before any argument is known.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Standing {
    /// They may pass.
    MayPass,
    /// Their client can get a credential that may: with a wider scope, or after a step-up.
    CanAsk,
    /// Only another credential would, which their client cannot ask for.
    NeedsCredential,
    /// Nothing that they can present would.
    ShutOut,
}

/// One HTTP request to an MCP server, whose caller is known.
#[derive(Debug, Clone)]
pub struct McpRequest(Context);

impl McpRequest {
    /// Identifies the caller. A bad credential is refused even where none is needed, so that its
    /// client gets a new one.
    pub async fn identify(extensions: &Extensions) -> Result<Self, Refusal> {
        let context = Context::of(extensions)?;
        match context.identification().who().await {
            Ok(who @ Requester::Anonymous(Some(_))) => Err(who.unauthenticated()),
            Ok(_) => Ok(Self(context.clone())),
            Err(refusal) => Err(refusal.clone()),
        }
        .map_err(|refusal| context.with_format(refusal))
    }

    /// `None` unless [`identify`](Self::identify) has succeeded.
    pub fn of(extensions: &Extensions) -> Option<Self> {
        let context: &Context = extensions.get()?;
        context.identification().who_now()?.ok()?;
        Some(Self(context.clone()))
    }

    fn who(&self) -> &Requester {
        let who = self.0.identification().who_now().and_then(Result::ok);
        who.unwrap_or(&Requester::Anonymous(None))
    }

    /// The caller, as the owner of what they open.
    pub fn owner(&self) -> Owner {
        let rights = self.who().rights();
        let app = rights.filter(|it| it.subject.credential().via() == Via::App);
        Owner {
            user: OwningUser {
                authz: self.0.authz().address(),
                user: rights.map(|it| it.subject.user().clone()),
                app: app.map(|it| it.verified.identity.client.clone().unwrap_or_default()),
            },
            tenant: rights.and_then(|it| it.subject.credential().tenant().cloned()),
        }
    }

    /// Refuses an anonymous caller.
    pub fn require_identity(&self) -> Result<(), Refusal> {
        match self.who() {
            Requester::Identified(..) => Ok(()),
            anonymous => Err(self.0.with_format(anonymous.unauthenticated())),
        }
    }

    /// Adds `suffix` to the route that the decisions from here on are reported under.
    pub fn extend_route(&mut self, suffix: &str, extensions: &mut Extensions) {
        if self.0.authz().decider().reporter.wants_route() {
            let mount = self.0.route.as_ref().map_or("", RoutePattern::as_str);
            let route = [mount.trim_end_matches('/'), suffix].concat();
            self.0.route = Some(RoutePattern::named(route));
            extensions.insert(self.0.clone());
        }
    }

    /// It is no decision, and is not reported.
    pub fn standing(&self, rule: Option<RuleText>) -> Result<Standing, Refusal> {
        let decider = self.0.authz().decider();
        let obstacle = rule.map(|rule| decider.obstacle(self.who(), rule));
        let obstacle = obstacle.transpose()?.flatten();
        Ok(obstacle.map_or(Standing::MayPass, |denial| self.standing_after(&denial)))
    }

    fn standing_after(&self, denial: &Denial) -> Standing {
        let is_oauth_client = self.who().rights().is_some_and(|it| {
            let identity = &it.verified.identity;
            it.token_id.is_none() && (identity.client.is_some() || identity.claims.is_some())
        });
        match denial.remedy() {
            Remedy::WiderScope if denial.scopes_needed().iter().any(Vec::is_empty) => {
                Standing::ShutOut
            }
            Remedy::WiderScope if is_oauth_client => Standing::CanAsk,
            Remedy::StepUp { .. } => Standing::CanAsk,
            Remedy::WiderScope | Remedy::SignIn => Standing::NeedsCredential,
            _ => Standing::ShutOut,
        }
    }

    /// Whether the refusal is one to answer with its HTTP status: an error, or a challenge.
    pub fn is_challenge(&self, refusal: &Refusal) -> bool {
        (refusal.denial()).is_none_or(|it| self.standing_after(it) != Standing::ShutOut)
    }

    /// Refuses, and reports, a caller who cannot pass whatever the arguments are.
    pub async fn screen(&self, rule: RuleText) -> Result<(), Refusal> {
        let verdict = self.0.decide(rule, Stage::Screen).await;
        verdict.map_err(|refusal| self.with_all_scopes(refusal))
    }

    /// Decides and reports.
    pub async fn admit(&self, rule: &Rule) -> Result<(), Refusal> {
        let Some(rule) = rule.0.clone() else {
            return Ok(());
        };
        let verdict = self.0.decide_instance(rule, Stage::Full).await;
        verdict.map_err(|refusal| self.with_all_scopes(refusal))
    }

    /// As [`admit`](Self::admit), for what a client tries unasked: a caller who cannot pass is not
    /// reported, and is sent to no provider.
    pub async fn passes(&self, rule: &Rule) -> Result<bool, Refusal> {
        if self.standing(rule.0.as_ref().map(|rule| rule.text))? != Standing::MayPass {
            return Ok(false);
        }
        match self.admit(rule).await {
            Err(refusal) if refusal.status().is_server_error() => Err(refusal),
            verdict => Ok(verdict.is_ok()),
        }
    }

    /// A client asks for exactly the scopes that it is told, so those that got it this far are
    /// among them.
    fn with_all_scopes(&self, mut refusal: Refusal) -> Refusal {
        let (Some(rights), Some(denial)) = (self.who().rights(), refusal.denial_mut()) else {
            return refusal;
        };
        for passed in self.0.identification().passed() {
            if let Ok(rule) = rights.rule(passed.text) {
                denial.add_scopes_of(rule, rights.subject.by_ref(), self.0.authz().now());
            }
        }
        refusal
    }

    /// Ends when the rules that admitted the request, or the credential, no longer hold.
    pub fn access_lost(&self) -> impl Future<Output = Refusal> + Send + use<> {
        self.0.clone().access_lost(Watcher::Stream)
    }
}

//! What each request should get, worked out from the plan and `world`'s tables. It calls no library.

use crate::plan::{App, Call, Layer, Rule, Side};
use crate::sides::{Credential, DOCS, Level, consent, level, owner};

#[derive(Debug, PartialEq)]
pub enum Outcome {
    /// What the endpoint reports: its caller, and what its filter kept.
    Served(String),
    Refused(u16),
    /// Never expected, such as an HTTP refusal of a gRPC call.
    Other(String),
}

/// One endpoint, and all that a request passes to reach it.
#[derive(Debug)]
pub struct Way {
    pub path: String,
    pub is_post: bool,
    /// Outermost first.
    steps: Vec<Step>,
    pub end: End,
    matched_as: Match,
}

#[derive(Debug, Clone, Copy)]
enum Step {
    Layer(Layer),
    /// The rule that a service was mounted with, on a checked router.
    Mounted(Rule),
}

#[derive(Debug, Clone, Copy)]
pub enum End {
    Handler(Rule),
    Method(Rule),
    Tool(Rule),
    /// It reports the `Caller` that its mounted rule left in the extensions.
    Service,
    UnannotatedHandler,
    UnannotatedMethod,
}

/// A route layer wraps only routes, and a later fallback replaces only the router's own.
#[derive(Debug, Clone, Copy, PartialEq)]
enum Match {
    Route,
    Fallback,
    NestedFallback,
}

impl Way {
    fn to(path: &str, end: End) -> Self {
        Self {
            path: path.to_owned(),
            is_post: matches!(end, End::Method(_) | End::UnannotatedMethod),
            steps: Vec::new(),
            end,
            matched_as: Match::Route,
        }
    }

    fn wrap(&mut self, layer: Layer) {
        self.steps.insert(0, Step::Layer(layer));
    }

    pub fn protocol(&self) -> &'static str {
        match self.end {
            End::Method(_) | End::UnannotatedMethod => "gRPC",
            End::Tool(_) => "MCP",
            _ => "HTTP",
        }
    }
}

pub fn ways(app: &App) -> Vec<Way> {
    let (mut ways, layers) = match app {
        App::Plain(calls) => (ways_of(calls, false), Vec::new()),
        App::Checked(calls, side) => (ways_of(calls, true), vec![Layer::Authz(*side)]),
        App::Tonic(layers, rules) => {
            let mut ways = vec![Way::to("/wiring.v1.Foreign/Call", End::UnannotatedMethod)];
            for &rule in rules {
                let name = format!("{rule:?}");
                let name = name.split('(').next().unwrap();
                let path = format!("/wiring.v1.Annotated/{name}");
                ways.push(Way::to(&path, End::Method(rule)));
            }
            (ways, layers.clone())
        }
    };
    for way in &mut ways {
        layers.iter().for_each(|&layer| way.wrap(layer));
    }
    ways
}

fn ways_of(calls: &[Call], is_checked: bool) -> Vec<Way> {
    let part = |app: &App| match app {
        App::Checked(calls, _) if is_checked => ways_of(calls, true),
        _ => ways(app),
    };
    let mut all: Vec<Way> = Vec::new();
    for call in calls {
        if matches!(call, Call::Fallback(_) | Call::Mount(None, ..)) {
            all.retain(|way| way.matched_as != Match::Fallback);
        }
        match call {
            Call::Route {
                path,
                get,
                layers,
                post,
            } => {
                let mut way = Way::to(path, End::Handler(*get));
                layers.iter().for_each(|&layer| way.wrap(layer));
                all.push(way);
                all.extend(post.map(|rule| Way {
                    is_post: true,
                    ..Way::to(path, End::Handler(rule))
                }));
            }
            Call::Unannotated(path) => all.push(Way::to(path, End::UnannotatedHandler)),
            Call::Fallback(rule) => all.push(Way {
                matched_as: Match::Fallback,
                ..Way::to("/unrouted", End::Handler(*rule))
            }),
            Call::Nest(prefix, app) => {
                let mut nested = part(app);
                // axum drops the fallbacks nested in a router that has none of its own.
                if !nested.iter().any(|way| way.matched_as == Match::Fallback) {
                    nested.retain(|way| way.matched_as == Match::Route);
                }
                for mut way in nested {
                    way.path.insert_str(0, prefix);
                    if way.matched_as == Match::Fallback {
                        way.matched_as = Match::NestedFallback;
                    }
                    all.push(way);
                }
            }
            Call::Merge(app) => all.extend(part(app)),
            Call::Mount(prefix, rule, app) => all.extend(ways(app).into_iter().map(|mut way| {
                way.path.insert_str(0, prefix.as_deref().unwrap_or(""));
                way.matched_as = prefix.as_ref().map_or(Match::Fallback, |_| Match::Route);
                way.steps.splice(..0, rule.map(Step::Mounted));
                way
            })),
            Call::Service(path, rule) => all.push(Way {
                steps: vec![Step::Mounted(*rule)],
                ..Way::to(path, End::Service)
            }),
            Call::Mcp(path, rule, tools) => all.extend(tools.iter().map(|&tool| Way {
                steps: vec![Step::Mounted(*rule)],
                ..Way::to(path, End::Tool(tool))
            })),
            Call::Layer(layer) => all.iter_mut().for_each(|way| way.wrap(*layer)),
            Call::RouteLayer(layer) => (all.iter_mut())
                .filter(|way| way.matched_as == Match::Route)
                .for_each(|way| way.wrap(*layer)),
            Call::ProtectCopy(_) => {}
        }
    }
    all
}

pub fn outcome(way: &Way, credential: Credential) -> Outcome {
    walk(way, credential).map_or_else(Outcome::Refused, Outcome::Served)
}

fn walk(way: &Way, credential: Credential) -> Result<String, u16> {
    // A rule that was given no `Authz` belongs to the innermost `protect`, `layer()` or `GrpcLayer`.
    // Only where there is none does it belong to the innermost `require`.
    let (mut provided, mut required) = (None, None);
    let mut left_in_extensions = None;
    for &step in &way.steps {
        match step {
            Step::Layer(Layer::Authz(side)) => provided = Some(side),
            Step::Layer(Layer::Require(side, rule)) => {
                required = Some(side);
                decide(side, rule, credential, true)?;
            }
            Step::Layer(Layer::Grpc(side, mounted)) => {
                provided = Some(side);
                match way.end {
                    End::Method(rule) => decide(side, rule, credential, false)?,
                    _ => decide(side, mounted, credential, true)?,
                }
            }
            Step::Layer(Layer::ErrorFormat | Layer::Yield | Layer::Peek) => {}
            Step::Mounted(rule) => {
                let side = provided.expect("a checked router is protected");
                decide(side, rule, credential, true)?;
                left_in_extensions = identify(side, credential).filter(|_| rule != Rule::Public);
                // A mounted service starts afresh: any layer inside it comes before this `Authz`.
                (provided, required) = (None, Some(side));
            }
        }
    }
    let rule = match way.end {
        End::Handler(rule) | End::Method(rule) | End::Tool(rule) => rule,
        End::Service => return Ok(report(left_in_extensions, &[])),
        End::UnannotatedHandler | End::UnannotatedMethod => return Ok("open".to_owned()),
    };
    let side = provided.or(required).ok_or(500_u16)?;
    let caller = identify(side, credential);
    // An MCP server refuses a bad credential even where it needs none.
    if matches!(way.end, End::Tool(_)) && caller.is_none() && credential != Credential::Nobody {
        return Err(401);
    }
    decide(side, rule, credential, true)?;
    let is_kept = |doc: &&str| match (rule, caller) {
        (Rule::ListAll, Some(caller)) => caller.has_consent(doc),
        (Rule::ListOwn | Rule::ListOwnAfterSibling, Some(caller)) => caller.owns(doc),
        _ => false,
    };
    let kept: Vec<_> = DOCS.into_iter().filter(is_kept).collect();
    Ok(report(caller, &kept))
}

fn report(caller: Option<Known>, kept: &[&str]) -> String {
    match caller {
        Some(Known {
            side, user, via, ..
        }) => format!("{user} of {} by {via}, sees {kept:?}", side.name()),
        None => format!("nobody, sees {kept:?}"),
    }
}

/// A caller as one side knows them.
#[derive(Clone, Copy)]
struct Known {
    side: Side,
    user: &'static str,
    via: &'static str,
    /// The user's role, or the credential's ceiling if that is lower.
    level: Level,
}

impl Known {
    fn has_consent(self, doc: &str) -> bool {
        self.via != "app" || consent(self.side).contains(&doc)
    }

    fn owns(self, doc: &str) -> bool {
        owner(self.side, doc) == self.user && self.has_consent(doc)
    }
}

fn identify(side: Side, credential: Credential) -> Option<Known> {
    let (via, ceiling) = match (credential, side) {
        (Credential::Token { scope, .. }, _) => ("token", scope),
        (Credential::App { .. }, Side::Crm) => ("app", Level::User),
        (Credential::App { .. }, Side::Portal) => ("app", Level::PowerUser),
        _ => ("session", Level::PowerUser),
    };
    let user = credential.user(side)?;
    Some(Known {
        side,
        user,
        via,
        level: level(side, user)?.min(ceiling),
    })
}

/// Before the rule's expressions are known, as in a `GrpcLayer`, they get the benefit of the doubt.
fn decide(side: Side, rule: Rule, credential: Credential, knows_values: bool) -> Result<(), u16> {
    let Some(caller) = identify(side, credential) else {
        let is_open = matches!(rule, Rule::Public | Rule::AnonymousOrSession);
        return is_open.then_some(()).ok_or(401);
    };
    let (user, power) = (
        caller.level >= Level::User,
        caller.level >= Level::PowerUser,
    );
    let (x, y, read) = match side {
        Side::Crm => (user, power, user),
        Side::Portal => (power, user, power),
    };
    let holds = match rule {
        Rule::Public => true,
        Rule::Owns(doc) => read && (!knows_values || caller.owns(doc)),
        Rule::ListAll => x,
        Rule::ListOwn | Rule::ListOwnAfterSibling => read,
        // The other rules name no kind of resource.
        _ if caller.via == "app" => false,
        Rule::Authenticated => true,
        Rule::X => x,
        Rule::Y => y,
        Rule::PowerUser => power,
        Rule::AnonymousOrSession => caller.via == "session",
        Rule::InTenant(tenant) => x && (!knows_values || tenant == side),
        Rule::When(condition) => y && (!knows_values || condition),
    };
    holds.then_some(()).ok_or(403)
}

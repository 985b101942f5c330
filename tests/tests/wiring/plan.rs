//! An application's wiring as data. It prints much as the code that builds it would read.

use std::fmt::{self, Display, Formatter};

/// One of the two `Authz`. Its users and documents are in a tenant of the same name.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Side {
    Crm,
    Portal,
}

impl Side {
    pub fn name(self) -> &'static str {
        match self {
            Self::Crm => "crm",
            Self::Portal => "portal",
        }
    }
}

/// A rule, with the value of its expression. `endpoints` spells each one.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Rule {
    Public,
    Authenticated,
    X,
    Y,
    PowerUser,
    AnonymousOrSession,
    InTenant(Side),
    Owns(&'static str),
    // The rest can stand only on a handler.
    When(bool),
    ListAll,
    ListOwn,
    /// Calls the handler of `ListAll` before it uses its own filter.
    ListOwnAfterSibling,
}

#[derive(Debug, Clone, Copy)]
pub enum Layer {
    /// `authz.layer()`
    Authz(Side),
    /// `authz.require(rule)`
    Require(Side, Rule),
    /// `Services::protect`, with this rule for the service that has no attributes.
    Grpc(Side, Rule),
    ErrorFormat,
    /// Middleware that yields to the runtime.
    Yield,
    /// Middleware that asks who is calling, and ignores the answer.
    Peek,
}

/// What ends up as an `axum::Router`.
#[derive(Debug)]
pub enum App {
    Plain(Vec<Call>),
    /// A checked router, and the `Authz` that protects it.
    Checked(Vec<Call>, Side),
    /// Both tonic services under these layers, innermost first, and the methods to try.
    Tonic(Vec<Layer>, Vec<Rule>),
}

/// A call of one of a router's methods.
#[derive(Debug)]
pub enum Call {
    /// `get(…)`, then its method layers, then perhaps `post(…)`, which those do not wrap.
    Route {
        path: String,
        get: Rule,
        layers: Vec<Layer>,
        post: Option<Rule>,
    },
    /// A handler with no attribute, which only a plain router takes.
    Unannotated(String),
    Fallback(Rule),
    /// A checked router takes only a checked one, which it then protects with its own `Authz`.
    Nest(String, App),
    Merge(App),
    /// `nest_service`, or without a prefix `fallback_service`. A checked router needs the rule.
    Mount(Option<String>, Option<Rule>, App),
    /// `route_service` of a checked router. The service reads the `Caller` from the extensions.
    Service(String, Rule),
    /// An MCP server that a checked router nests, with its rule, and the tools to try.
    Mcp(String, Rule, Vec<Rule>),
    Layer(Layer),
    RouteLayer(Layer),
    /// A copy of the checked router so far is protected by this `Authz`, and dropped.
    ProtectCopy(Side),
}

impl Display for App {
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        self.print(f, 1, true)
    }
}

impl App {
    fn print(&self, f: &mut Formatter<'_>, depth: usize, is_protected: bool) -> fmt::Result {
        let (name, calls, side) = match self {
            Self::Plain(calls) => ("axum::Router", calls, None),
            Self::Checked(calls, side) => ("checked Router", calls, Some(side)),
            Self::Tonic(layers, _) => return write!(f, "tonic Routes under {layers:?}"),
        };
        let indent = "    ".repeat(depth);
        f.write_str(name)?;
        for call in calls {
            write!(f, "\n{indent}.")?;
            let (inner, is_protected) = match call {
                Call::Nest(prefix, inner) => {
                    write!(f, "Nest({prefix:?}) ")?;
                    (inner, side.is_none())
                }
                Call::Merge(inner) => {
                    f.write_str("Merge ")?;
                    (inner, side.is_none())
                }
                Call::Mount(prefix, rule, inner) => {
                    write!(f, "Mount({prefix:?}, {rule:?}) ")?;
                    (inner, true)
                }
                _ => {
                    write!(f, "{call:?}")?;
                    continue;
                }
            };
            inner.print(f, depth + 1, is_protected)?;
        }
        match side {
            Some(side) if is_protected => write!(f, "\n{indent}.Protect({side:?})"),
            _ => Ok(()),
        }
    }
}

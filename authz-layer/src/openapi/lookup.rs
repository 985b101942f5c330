//! Which route serves a documented operation. This only labels documents; it guards no request.

use crate::routing::{MCP, Route};

/// How a segment of a route fits. The router prefers the earlier kinds.
#[derive(PartialEq, Eq, PartialOrd, Ord)]
enum Fit {
    Literal,
    Parameter,
    Rest,
}

/// As in axum, the path is chosen first, and then the method.
pub(super) fn route<'a>(routes: &'a [Route], method: &str, path: &str) -> Option<&'a Route> {
    let addresses = routes
        .iter()
        .filter(|it| it.method().is_none_or(|method| method != MCP));
    let best = addresses.filter_map(|route| fit(route, path)).min()?;
    let taking = |method: Option<&str>| {
        routes.iter().find(|route| {
            route.method().map(http::Method::as_str) == method
                && fit(route, path).as_ref() == Some(&best)
        })
    };
    taking(Some(method))
        .or_else(|| taking(Some("GET")).filter(|_| method == "HEAD"))
        .or_else(|| taking(None))
}

fn fit(route: &Route, path: &str) -> Option<Vec<Fit>> {
    let mut documented = path.split('/');
    let mut fits = Vec::new();
    for segment in route.path().split('/') {
        let written = documented.next();
        match segment.split_once('{') {
            Some((_, name)) if name.starts_with('*') => {
                fits.push(Fit::Rest);
                // A mounted service, which has no method, also serves its bare prefix.
                let is_served = route.method().is_none() || !written?.is_empty();
                return is_served.then_some(fits);
            }
            // The document may give the parameter another name, or a value.
            Some((prefix, _)) if !written?.strip_prefix(prefix)?.is_empty() => {
                fits.push(Fit::Parameter);
            }
            None if written? == segment => fits.push(Fit::Literal),
            _ => return None,
        }
    }
    documented.next().is_none().then_some(fits)
}

//! The URLs that a provider or a resource may have.

use std::net::IpAddr;

use http::Uri;

/// Parses a URL that is HTTPS, or HTTP on this machine.
pub(crate) fn secure(url: &str) -> Result<Uri, String> {
    let uri = parse(url)?;
    match is_secure(&uri) {
        true => Ok(uri),
        false => Err(format!("{url:?} is neither HTTPS nor on loopback")),
    }
}

/// Where browsers reach the routes of sign-in, with no slash at its end.
#[cfg(feature = "login")]
pub(crate) fn base(public_url: &str) -> Result<String, String> {
    let uri = secure(public_url)?;
    match uri.query() {
        None => Ok(uri.to_string().trim_end_matches('/').to_owned()),
        Some(_) => Err("the public URL may not have a query".to_owned()),
    }
}

/// Parses one of a provider's URLs.
#[cfg(feature = "oidc")]
pub(super) fn of_provider(url: &str, allows_http: bool) -> Result<Uri, String> {
    match parse(url) {
        Ok(uri) if uri.scheme_str() == Some("http") && allows_http => Ok(uri),
        Ok(uri) if uri.scheme_str() == Some("http") => {
            secure(url).map_err(|why| format!("{why}; `danger_allow_http` allows that"))
        }
        _ => secure(url),
    }
}

fn is_secure(uri: &Uri) -> bool {
    uri.scheme_str() == Some("https") || uri.scheme_str() == Some("http") && is_loopback(uri)
}

fn parse(url: &str) -> Result<Uri, String> {
    // Parsers disagree about the host of a URL with a backslash or a user name.
    let uri = (url.parse::<Uri>().ok())
        .filter(|uri| uri.host().is_some_and(|host| !host.is_empty()))
        .filter(|_| !url.contains(['#', '\\']))
        .ok_or_else(|| format!("{url:?} is not an absolute URL without a fragment"))?;
    if (uri.authority()).is_some_and(|authority| authority.as_str().contains('@')) {
        return Err("a URL may not hold a user name or password".to_owned());
    }
    Ok(uri)
}

pub(super) fn is_loopback(uri: &Uri) -> bool {
    let host = uri.host().unwrap_or_default();
    let address = host.trim_matches(['[', ']']).parse::<IpAddr>();
    host.eq_ignore_ascii_case("localhost") || address.is_ok_and(|address| address.is_loopback())
}

/// The scheme, host and port.
pub(super) fn origin(uri: &Uri) -> String {
    let authority = uri.authority().map(http::uri::Authority::as_str);
    let scheme = uri.scheme_str().unwrap_or_default();
    format!("{scheme}://{}", authority.unwrap_or_default())
}

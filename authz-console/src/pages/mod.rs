//! The pages. To add one, give it a line in [`PAGES`], and in [`menu::SECTIONS`] if it is in the menu.
//!
//! A page has a function that shows it, and one that acts on its forms. Both go through
//! `cx.admin`, which refuses what the caller may not do. What a page offers is only a courtesy.

mod account;
mod audit;
mod audit_changes;
#[cfg(feature = "provisioning")]
mod connection;
#[cfg(feature = "provisioning")]
mod connections;
mod group;
mod groups;
mod invitations;
mod members;
pub(crate) mod menu;
mod organization;
pub(crate) mod organizations;
#[cfg(feature = "login")]
mod providers;
mod requests;
mod review;
mod role;
mod role_editor;
mod roles;
mod tenant_tokens;
mod tenants;
mod user;
mod user_changes;
mod users;
mod why;

use std::pin::Pin;

use crate::context::Context;
use crate::forms::choosers;
use crate::problem::Problem;
use crate::view::Reply;

pub(crate) type Handler =
    for<'a> fn(&'a Context) -> Pin<Box<dyn Future<Output = Result<Reply, Problem>> + Send + 'a>>;

#[derive(Clone, Copy)]
pub(crate) struct Route {
    pub(crate) path: &'static str,
    pub(crate) show: Handler,
    /// For the page's forms. If it refuses one, the page is shown again with what was typed.
    pub(crate) act: Option<Handler>,
}

macro_rules! pages {
    (@act) => { None };
    (@act $act:path) => { Some(|cx| Box::pin($act(cx))) };
    ($($(#[$meta:meta])* $path:literal => $show:path $(, $act:path)?;)*) => {
        &[$($(#[$meta])* Route { path: $path, show: |cx| Box::pin($show(cx)), act: pages!(@act $($act)?) }),*]
    };
}

pub(crate) const PAGES: &[Route] = pages! {
    "start" => menu::start;
    "switch" => menu::switch;
    "suggestions" => choosers::suggestions;
    "organizations" => organizations::list, organizations::found;
    "join" => organizations::offer, organizations::accept;
    "organization" => organization::show, organization::act;
    "members" => members::list, members::add;
    "member" => members::show, members::act;
    "roles" => roles::list;
    "new-role" => roles::new, roles::create;
    "role" => role::show, role::act;
    "users" => users::list;
    "new-user" => users::new, users::create;
    "user" => user::show, user_changes::act;
    "invitations" => invitations::show, invitations::act;
    "requests" => requests::show, requests::act;
    "groups" => groups::list;
    "new-group" => groups::new, groups::create;
    "group" => group::show, group::act;
    "tenants" => tenants::list;
    "new-tenant" => tenants::new, tenants::create;
    "tenant" => tenants::show, tenants::act;
    #[cfg(feature = "login")]
    "providers" => providers::list, providers::create;
    #[cfg(feature = "login")]
    "provider" => providers::show, providers::act;
    #[cfg(feature = "provisioning")]
    "connections" => connections::list, connections::create;
    #[cfg(feature = "provisioning")]
    "connection" => connection::show, connection::act;
    "tokens" => tenant_tokens::show, tenant_tokens::act;
    "review" => review::show;
    "review.csv" => review::export;
    "audit" => audit::show;
    "account" => account::show, account::act;
    "consent" => account::consent, account::answer;
};

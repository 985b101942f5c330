//! Signing in with a browser. `tests/browser` does the same with a real one, and real providers.

mod site;

mod addresses;
mod clocks;
mod facts;
mod flow;
mod hooks;
mod invitations;
mod logout;
mod refusals;
mod scopes;
mod secrets;
mod step_up;
mod tenants;
mod userinfo;

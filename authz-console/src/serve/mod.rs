//! From a request to a page, and from a page to a response.

mod respond;
mod routes;
mod switcher;

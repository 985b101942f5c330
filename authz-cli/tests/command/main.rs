//! The `authz` command, run as a process.
#![cfg(test)]

mod check;
mod diff;
mod explain;
mod folder;
mod init;
mod json;
mod manifest;
mod matrix;
mod never;
mod routes;
mod schema;
mod test;
mod token;
mod usage;

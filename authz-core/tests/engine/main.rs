//! The policy model, through the public API.
#![cfg(test)]

mod access;
mod case_files;
mod claims;
#[path = "../common/mod.rs"]
mod common;
mod company;
mod conditions;
mod denials;
mod encodings;
mod explanations;
mod plans;
mod policy_errors;
mod provider_facts;
mod public;
mod random;
mod resolution;
mod resources;
mod rules;
mod scale;
mod structure;
mod time;
mod warnings;

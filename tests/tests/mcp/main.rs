//! Rules on MCP tools and prompts, through the streamable HTTP server.

mod bodies;
mod other_methods;
mod server;
mod sessions;
mod setup;
mod tools;

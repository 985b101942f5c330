//! Benchmarks beside peers. The top of `benches/run` lists them.

mod cases;
mod cold;
pub mod compile;
mod customers;
pub mod growth;
mod grpc;
pub mod keys;
pub mod load;
pub mod ours;
pub mod scale;
pub mod table;

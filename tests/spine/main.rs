//! Samplers, operators, shuffled extragradient and the run loop.

mod bounds;
mod games;
mod mistakes;
mod operators;
mod reductions;
mod reports;
mod samplers;
mod short_steps;
mod stops;
mod transcriptions;

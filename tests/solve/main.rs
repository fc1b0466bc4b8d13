//! `solve` on finite sums and smooth minimisations, with no step and no constants given.

mod hard;
mod nested;
mod real;
mod structure;
mod support;

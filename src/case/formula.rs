//! Formulas of position.

#[derive(Clone, Debug)]
pub struct Formula;

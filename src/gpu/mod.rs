//! The GPU back end.
use crate::{
    case::Precision,
    error::{Error, Result},
    plan::{Executor, Settings},
};
#[derive(Clone, Debug, Default)]
pub struct Tuning;
pub struct Adapter;
pub fn adapters() -> Vec<String> {
    Vec::new()
}
impl Adapter {
    pub fn real(_: Precision, _: &Tuning) -> Option<Self> {
        None
    }
    pub fn any(_: Option<&str>, _: Precision, _: &Tuning) -> Result<Self> {
        Err(Error::input("this build has no GPU back end"))
    }
    pub fn has_own_memory(&self) -> bool {
        false
    }
    pub fn executor(self, _: Settings, _: Precision, _: &Tuning) -> Result<Box<dyn Executor>> {
        Err(Error::input("this build has no GPU back end"))
    }
}

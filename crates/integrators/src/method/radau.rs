//! Radau IIA of variable order: the name `radau`, and the methods among which it changes.

use std::sync::{Arc, OnceLock};

use super::plans::ImplicitPlan;
use super::precomputed::RADAU;
use super::{Data, Family, Method};

pub(super) const NAME: &str = "radau";

/// The numbers of stages among which adaptive steps choose. They are odd, since the error estimate needs a real eigenvalue.
/// Fixed steps take the first.
pub(crate) const RADAU_STAGES: [usize; 3] = [3, 5, 7];

const MEMBER_NAMES: [&str; 3] = ["radau-iia-3", "radau-iia-5", "radau-iia-7"];

/// The method `radau` or one of those among which it changes, if that is the `name`.
pub(super) fn named(name: &str) -> Option<Method> {
    if name == NAME {
        // The stepper asks for the higher orders when it reaches them.
        return Some(Method { has_variable_order: true, ..member(0, NAME) });
    }
    MEMBER_NAMES.iter().position(|&member| member == name).map(|index| member(index, name))
}

impl Method {
    /// Radau IIA with this many `stages`, if it is one of the methods among which `radau` changes.
    pub(crate) fn radau_member(stages: usize) -> Option<Self> {
        RADAU_STAGES
            .iter()
            .position(|&listed| listed == stages)
            .map(|index| member(index, MEMBER_NAMES[index]))
    }
}

fn member(index: usize, name: &str) -> Method {
    let stages = RADAU_STAGES[index];
    Method {
        name: name.into(),
        family: Family::FullyImplicit,
        data: Data::Implicit(radau_plan(index).clone()),
        order: 2 * stages - 1,
        embedded_order: Some(stages),
        has_variable_order: false,
    }
}

/// The plan of the method with `RADAU_STAGES[index]` stages. It is made when it is first needed.
pub(crate) fn radau_plan(index: usize) -> &'static Arc<ImplicitPlan> {
    static PLANS: [OnceLock<Arc<ImplicitPlan>>; RADAU_STAGES.len()] =
        [const { OnceLock::new() }; RADAU_STAGES.len()];
    PLANS[index].get_or_init(|| Arc::new(ImplicitPlan::radau(&RADAU[index])))
}

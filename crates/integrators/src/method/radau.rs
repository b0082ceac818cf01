//! Radau IIA of variable order: the name `radau`, and the methods among which it changes.

use std::sync::{Arc, OnceLock};

use tableau::ButcherTableau;

use super::plans::ImplicitPlan;
use super::{Data, Family, Method};
use crate::Error;

pub(super) const NAME: &str = "radau";

/// The numbers of stages among which adaptive steps choose. They are odd, since the error estimate needs a real eigenvalue.
/// Fixed steps take the first.
pub(crate) const RADAU_STAGES: [usize; 3] = [3, 5, 7];

/// The method `radau`. It holds only its first tableau; the stepper asks for the others when it reaches them.
pub(super) fn method() -> Result<Method, Error> {
    let stages = RADAU_STAGES[0];
    Ok(Method {
        name: NAME.into(),
        family: Family::FullyImplicit,
        data: Data::Implicit(radau_plan(0)?.clone()),
        order: 2 * stages - 1,
        embedded_order: Some(stages),
        has_variable_order: true,
    })
}

/// The plan of the method with `RADAU_STAGES[index]` stages. It is derived when it is first needed.
pub(crate) fn radau_plan(index: usize) -> Result<&'static Arc<ImplicitPlan>, Error> {
    static PLANS: [OnceLock<Option<Arc<ImplicitPlan>>>; RADAU_STAGES.len()] =
        [const { OnceLock::new() }; RADAU_STAGES.len()];
    let derive = || ImplicitPlan::new(&ButcherTableau::radau_iia(RADAU_STAGES[index]).ok()?).map(Arc::new);
    PLANS[index].get_or_init(derive).as_ref().ok_or_else(|| Error::Unsupported {
        method: NAME.into(),
        reason: "has a matrix A whose stages cannot be decoupled".into(),
    })
}

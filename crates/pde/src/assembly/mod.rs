//! From an equation and a scheme to a problem, with all that can be told of its structure.

mod compact;
mod diffusion;
mod direction;
mod extras;
mod jacobian;
mod linear;
mod lines;
mod map;
mod operator;
mod pattern;
mod reactions;
mod rows;
mod separable;
mod sum;
mod transport;
mod walls;
mod window;

use std::sync::Arc;

use diffusion::Diffusion;
use direction::Direction;
use integrators::{Problem, Rhs};
use linear::LinearTerms;
use linops::Sparse;
use operator::Linear;
use pattern::Pattern;
use reactions::Reactions;
use sum::Sum;
use transport::Convection;

use crate::equation::{Diffusivity, Terms, Transport};
use crate::error::within;
use crate::schemes::{Kind, Scheme};
use crate::{Advection, Error};

pub(crate) fn problem<'a>(scheme: &Scheme, terms: &Terms<'a>) -> Result<Problem<'a, f64>, Error> {
    scheme.check()?;
    if terms.components == 0 {
        return Err(Error::Setting("a system needs at least one component".into()));
    }
    linops::Error::check_vector("the rate", &terms.rates, terms.components)
        .map_err(within("the linear part"))?;
    let (directions, points) = (Direction::all(scheme, terms)?, scheme.nodes.len());
    let limited = matches!(scheme.advection, Advection::Limited(_));
    let (diffusivity, kappa) = match &terms.diffusivity {
        Some(Diffusivity::Linear(kappa)) => (Some(kappa), None),
        Some(Diffusivity::Nonlinear(kappa)) => (None, Some(kappa)),
        None => (None, None),
    };
    let (velocity, transport) = match &terms.transport {
        Some(Transport::Velocity(velocity)) if !limited && !matches!(scheme.kind, Kind::Galerkin { .. }) => {
            (Some(velocity), None)
        }
        transport => (None, transport.as_ref()),
    };
    let entries = scheme.mass();
    let linear = Linear::new(
        &LinearTerms { scheme, directions: &directions, diffusivity, velocity, rates: &terms.rates },
        entries.as_deref(),
    )?;
    let blocks = |entries: Vec<linear::Entry>| {
        let block =
            |c: usize| entries.iter().map(move |&(i, j, entry)| (c * points + i, c * points + j, entry));
        Sparse::from_triplets(terms.components * points, (0..terms.components).flat_map(block)).map(Arc::new)
    };
    let mass = entries.map(blocks).transpose().map_err(within("the mass matrix"))?;
    let whole = Sum {
        reactions: (!terms.reactions.is_empty()).then(|| {
            Arc::new(Reactions::new(&terms.reactions, &scheme.nodes, terms.components, mass.clone()))
        }),
        diffusion: kappa.map(|kappa| Arc::new(Diffusion::new(kappa, &directions, &scheme.nodes))),
        convection: transport
            .map(|transport| scheme.agree(Convection::new(transport, &directions, scheme)))
            .transpose()?
            .map(Arc::new),
        transform: linear.transform.clone(),
    };

    let spreads = kappa.is_some() || transport.is_some();
    // Distributed solves are Jacobian-free.
    let pattern = (spreads && scheme.split().is_none())
        .then(|| Pattern::new(&directions, points, terms.components, scheme.advection));
    // Sparse factors of a grid with several axes cost more than the iterations that they save.
    let stiffness = match &scheme.kind {
        Kind::Differences { axes, .. } if axes.len() > 1 && !terms.stiff_reactions => {
            Some(axes.iter().map(|axis| 2.0 / axis.spacing().powi(2)).sum())
        }
        _ => None,
    };
    let diffusive = stiffness.is_some() && terms.diffusivity.is_some() && terms.transport.is_none();
    let mut problem = described(&linear, whole.clone(), pattern.clone(), stiffness).diffusive(diffusive);
    if kappa.is_some() || terms.stiff_reactions {
        let (stiff, mild) = whole.split(terms.stiff_reactions);
        let implicit = described(&linear, stiff, pattern, stiffness);
        problem =
            problem.with_split(Problem::split(implicit, move |t, u: &[f64], out| mild.evaluate(t, u, out)));
    }
    Ok(match mass {
        Some(mass) => problem.with_mass(mass),
        None => problem,
    })
}

/// u' = L u + b(t) + `rest`, with its Jacobian. `stiffness` is the diagonal of -Δ, if Jacobi's preconditioner is wanted.
fn described<'a>(
    linear: &Linear<'a>,
    rest: Sum<'a>,
    pattern: Option<Pattern>,
    stiffness: Option<f64>,
) -> Problem<'a, f64> {
    let (operator, mut problem) =
        (linear.operator.clone(), Problem::semilinear_with(linear.operator.clone(), rest.clone()));
    if let Some(forcing) = linear.forcing.clone() {
        problem = problem.with_forcing(move |t, out| forcing.add(t, out));
    }
    if let (Some(diffusion), Some(stiffness)) = (rest.diffusion.clone(), stiffness) {
        problem = problem.with_preconditioner(move |t, u, gamma, r, z| {
            diffusion.coefficient(t, u, z);
            // A preconditioner needs few digits, and the short division is the faster.
            let inverse =
                |kappa: f64| f64::from(1.0 / (1.0 + (gamma * stiffness * kappa).abs().min(1e30)) as f32);
            linops::parallel::for_pieces(z, &|first, z| {
                linops::kernels::vectorized(
                    #[inline(always)]
                    || z.iter_mut().zip(&r[first..]).for_each(|(z, r)| *z = r * inverse(*z)),
                )
            });
        });
    }
    let spreads = rest.diffusion.is_some() || rest.convection.is_some();
    match (pattern, rest.reactions) {
        (Some(pattern), _) if spreads => problem.with_sparsity(pattern),
        _ if spreads => problem,
        (_, Some(reactions)) => problem.with_jacobian(move |t, u| reactions.jacobian(&operator, t, u)),
        (_, None) => problem.with_jacobian(move |_, _| Ok::<_, linops::Error>(operator.clone())),
    }
}

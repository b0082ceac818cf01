//! Order conditions in the textbook's notation. Products of vectors are entry by entry.

use crate::print::{subscript, superscript};
use crate::trees::{Colour, Tree};

/// The factors, each with its power.
fn product(factors: &[String]) -> Vec<String> {
    let power = |equal: &[String]| {
        if equal.len() > 1 { equal[0].clone() + &superscript(equal.len()) } else { equal[0].clone() }
    };
    factors.chunk_by(PartialEq::eq).map(power).collect()
}

/// Φ(τ) = 1/γ(τ). In an exponential method, αₖ and βₖ are the coefficients of zᵏ in A(z) and b(z).
pub(super) fn classical(tree: &Tree) -> String {
    let right = if tree.density() == 1 { "1".into() } else { format!("1/{}", tree.density()) };
    format!("{} = {right}", weight(tree, true))
}

fn weight(tree: &Tree, root: bool) -> String {
    let (mut whites, mut vertex) = (0, tree);
    while let (Colour::Linear, [child]) = (vertex.colour(), vertex.children()) {
        (whites, vertex) = (whites + 1, child);
    }
    let suffix = match vertex.colour() {
        Colour::Time => return "t".into(),
        Colour::Linear if whites == 0 => return "c".into(),
        Colour::Linear => return format!("(c{}/{}!)", superscript(whites + 1), whites + 1),
        Colour::Plain => String::new(),
        Colour::Explicit => "_E".into(),
        Colour::Implicit => "_I".into(),
        Colour::Nonlinear => subscript(whites),
    };
    let exponential = vertex.colour() == Colour::Nonlinear;
    let factors = product(&vertex.children().iter().map(|child| weight(child, false)).collect::<Vec<_>>());
    let operand = match &factors[..] {
        [] if !root && !exponential => return format!("c{suffix}"),
        [] => "e".into(),
        [factor] => factor.clone(),
        _ => format!("({})", factors.join(" ")),
    };
    match (root, exponential) {
        (true, _) => format!("{}{suffix}·{operand}", if exponential { "β" } else { "b" }),
        (false, true) => format!("(α{suffix} {operand})"),
        (false, false) => format!("(A{suffix} {operand})"),
    }
}

/// The stiff condition of a tree. J and K stand for any bounded maps.
pub(super) fn stiff(tree: &Tree, weakened: bool) -> String {
    let at_zero = if weakened { "(0)" } else { "" };
    if tree.children().iter().all(|child| child.order() == 1) {
        return format!("ψ{}{at_zero} = 0", subscript(tree.order()));
    }
    format!("Σ bᵢ{at_zero} {} = 0", summand(tree, 0))
}

const INDICES: [&str; 6] = ["ᵢ", "ⱼ", "ₖ", "ₗ", "ₘ", "ₙ"];

fn summand(tree: &Tree, depth: usize) -> String {
    let (index, next) = (INDICES[depth % 6], INDICES[(depth + 1) % 6]);
    let defect = |child: &Tree| match child.children().iter().all(|grandchild| grandchild.order() == 1) {
        true => format!("ψ{},{index}", subscript(child.order())),
        false => format!("Σ a{index}{next} {}", summand(child, depth + 1)),
    };
    let defects: Vec<String> = tree.children().iter().filter(|child| child.order() > 1).map(defect).collect();
    let nodes = product(&vec![format!("c{index}"); tree.children().len() - defects.len()]);
    let map = match &defects[..] {
        [defect] => format!("{} {defect}", if nodes.is_empty() { "J" } else { "K" }),
        _ => format!("K({})", defects.join(", ")),
    };
    [nodes, vec![map]].concat().join(" ")
}

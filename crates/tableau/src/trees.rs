//! Rooted trees, which index the terms of Taylor series and so the order conditions.
//!
//! ```
//! let trees = tableau::trees::of_order(tableau::trees::Kind::Classical, 4)?;
//! assert_eq!(trees.len(), 4);
//! let tree = trees.iter().find(|tree| tree.density() == 8).unwrap();
//! assert_eq!((tree.to_string().as_str(), tree.symmetry()), ("f''(f, f'f)", 1));
//! # Ok::<(), tableau::Error>(())
//! ```

use std::fmt;

use crate::Error;

/// What a vertex stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Colour {
    /// The right-hand side f.
    Plain,
    /// The explicit term of a split right-hand side, printed as E.
    Explicit,
    /// The implicit term, printed as I.
    Implicit,
    /// The nonlinear term N of a semilinear equation: a black vertex.
    Nonlinear,
    /// The linear operator L: a white vertex. As a leaf it stands for L u.
    Linear,
    /// A derivative of its parent with respect to time, printed as t. It is always a leaf.
    Time,
}

/// A family of trees.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// One colour.
    Classical,
    /// Explicit and implicit vertices.
    Additive,
    /// Black vertices, and white ones with exactly one child. They serve exponential methods that keep
    /// equilibria.
    Exponential,
    /// White vertices may be leaves too. They serve all exponential methods.
    Lawson,
}

impl Kind {
    pub(crate) fn colours(self) -> &'static [Colour] {
        match self {
            Self::Classical => &[Colour::Plain],
            Self::Additive => &[Colour::Explicit, Colour::Implicit],
            Self::Exponential | Self::Lawson => &[Colour::Nonlinear, Colour::Linear],
        }
    }
}

/// A coloured rooted tree. It prints as its elementary differential.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Tree {
    colour: Colour,
    /// Equal ones are adjacent.
    children: Vec<Tree>,
}

/// All trees of one `order`: up to 12 for classical trees, and up to 8 for the others.
pub fn of_order(kind: Kind, order: usize) -> Result<Vec<Tree>, Error> {
    let most = if kind == Kind::Classical { 12 } else { 8 };
    if order > most {
        return Err(Error::Shape(format!("trees of this kind are listed up to order {most}, not {order}")));
    }
    let mut forest = Forest::new(kind, false);
    let last = (0..order).fold(0..0, |_, _| forest.grow());
    Ok(last.map(|place| forest.tree(place)).collect())
}

impl Tree {
    /// The colour of the root.
    pub fn colour(&self) -> Colour {
        self.colour
    }

    /// The subtrees at the root.
    pub fn children(&self) -> &[Tree] {
        &self.children
    }

    /// The number of vertices.
    pub fn order(&self) -> usize {
        1 + self.children.iter().map(Self::order).sum::<usize>()
    }

    /// γ: the product of the orders of the subtrees at all vertices.
    pub fn density(&self) -> u64 {
        self.order() as u64 * self.children.iter().map(Self::density).product::<u64>()
    }

    /// σ: the number of the tree's automorphisms.
    pub fn symmetry(&self) -> u64 {
        let of_equals =
            |equals: &[Tree]| (1..).zip(equals).map(|(count, tree)| count * tree.symmetry()).product::<u64>();
        self.children.chunk_by(PartialEq::eq).map(of_equals).product()
    }
}

impl fmt::Display for Tree {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let letter = match self.colour {
            Colour::Plain => "f",
            Colour::Explicit => "E",
            Colour::Implicit => "I",
            Colour::Nonlinear => "N",
            Colour::Time => "t",
            Colour::Linear => {
                return write!(f, "L{}", self.children.first().map_or("u".into(), Self::to_string));
            }
        };
        match &self.children[..] {
            [] => f.write_str(letter),
            [child] => write!(f, "{letter}'{child}"),
            children => {
                let primes = if children.len() <= 3 {
                    "'".repeat(children.len())
                } else {
                    format!("^({})", children.len())
                };
                write!(
                    f,
                    "{letter}{primes}({})",
                    children.iter().map(Self::to_string).collect::<Vec<_>>().join(", ")
                )
            }
        }
    }
}

/// A tree in a [`Forest`], where its subtrees stand before it.
pub(crate) struct Node {
    pub colour: Colour,
    /// Places in the forest, ascending.
    pub children: Vec<usize>,
    pub density: f64,
}

/// The trees of one kind, grown order by order.
pub(crate) struct Forest {
    kind: Kind,
    timed: bool,
    pub nodes: Vec<Node>,
    /// Where each order starts, and where the last ends.
    starts: Vec<usize>,
}

impl Forest {
    /// If the forest is `timed`, leaves may stand for time.
    pub fn new(kind: Kind, timed: bool) -> Self {
        Self { kind, timed, nodes: Vec::new(), starts: vec![0] }
    }

    /// Adds the trees of the next order, and returns their places.
    pub fn grow(&mut self) -> std::ops::Range<usize> {
        let (order, first) = (self.starts.len(), self.nodes.len());
        let of_order = |order: usize| self.starts[order - 1]..self.starts[order];
        let mut grown = Vec::new();
        let mut add = |colour, children, density| grown.push(Node { colour, children, density });
        if order == 1 {
            let colours = self.kind.colours().iter().chain(self.timed.then_some(&Colour::Time));
            colours
                .filter(|&&colour| colour != Colour::Linear || self.kind == Kind::Lawson)
                .for_each(|&colour| add(colour, Vec::new(), 1.0));
        } else if self.kind.colours().contains(&Colour::Linear) {
            of_order(order - 1)
                .for_each(|child| add(Colour::Linear, vec![child], order as f64 * self.nodes[child].density));
        }
        // Each other tree arises once: as a smaller one with its last subtree grafted on the root.
        for stock_order in 1..order {
            for stock in self.nodes[of_order(stock_order)]
                .iter()
                .filter(|stock| !matches!(stock.colour, Colour::Linear | Colour::Time))
            {
                for scion in of_order(order - stock_order)
                    .filter(|scion| stock.children.last().is_none_or(|last| last <= scion))
                {
                    let density =
                        stock.density / stock_order as f64 * self.nodes[scion].density * order as f64;
                    add(stock.colour, [&stock.children[..], &[scion]].concat(), density);
                }
            }
        }
        self.nodes.extend(grown.into_iter().rev());
        self.starts.push(self.nodes.len());
        first..self.nodes.len()
    }

    /// Whether a tree has a first derivative of f or N: a vertex other than L with one child.
    pub fn has_first_derivative(&self, place: usize) -> bool {
        let node = &self.nodes[place];
        (node.colour != Colour::Linear && node.children.len() == 1)
            || node.children.iter().any(|&child| self.has_first_derivative(child))
    }

    pub fn tree(&self, place: usize) -> Tree {
        let node = &self.nodes[place];
        Tree { colour: node.colour, children: node.children.iter().map(|&child| self.tree(child)).collect() }
    }
}

//! How the catalogue writes a method down.

use crate::{AdditiveTableau, ButcherTableau, Claims, Error, Record, Tableau};

pub(super) struct Entry {
    pub name: &'static str,
    pub source: &'static str,
    pub claims: Claims,
    pub build: fn() -> Result<Tableau, Error>,
}

impl Entry {
    pub fn record(&self) -> Option<Record> {
        Some(Record {
            name: self.name.into(),
            source: self.source.into(),
            claims: self.claims,
            tableau: (self.build)().ok()?,
        })
    }
}

pub(super) const fn order(order: usize) -> Claims {
    Claims { order: Some(order), embedded_order: None, stiff_order: None, a_stable: None, l_stable: None }
}

impl Claims {
    pub(super) const fn embedded(self, order: usize) -> Self {
        Self { embedded_order: Some(order), ..self }
    }

    pub(super) const fn stiff(self, order: usize) -> Self {
        Self { stiff_order: Some(order), ..self }
    }

    pub(super) const fn only_a_stable(self) -> Self {
        Self { a_stable: Some(true), l_stable: Some(false), ..self }
    }

    pub(super) const fn with_l_stability(self) -> Self {
        Self { a_stable: Some(true), l_stable: Some(true), ..self }
    }
}

/// The numbers of a Butcher tableau. Empty `embedded` weights are none.
pub(super) struct Table {
    pub a: &'static [&'static [f64]],
    pub b: &'static [f64],
    pub embedded: &'static [f64],
    pub c: &'static [f64],
}

impl Table {
    pub fn build(&self) -> Result<ButcherTableau, Error> {
        let tableau = ButcherTableau::new(self.a.iter().copied(), self.b)?.with_nodes(self.c)?;
        if self.embedded.is_empty() { Ok(tableau) } else { tableau.with_embedded(self.embedded) }
    }

    pub fn alone(&self) -> Result<Tableau, Error> {
        self.build().map(Into::into)
    }

    pub fn with(&self, implicit: &Self) -> Result<Tableau, Error> {
        AdditiveTableau::new(self.build()?, implicit.build()?).map(Into::into)
    }
}

//! The built-in methods, by name.

use std::collections::BTreeMap;
use std::sync::{Mutex, MutexGuard, PoisonError};

use linops::UnknownName;
use tableau::catalogue;

use super::into_method::from_record;
use super::precomputed::{self, Known};
use super::{AUTO, multistep, radau};
use crate::{Error, Method};

/// The cache stops growing at this size, since families with a real parameter have no end of members. It holds all
/// listed methods several times over.
const MAX_CACHED: usize = 256;

/// The methods that were made from the catalogue so far. Analysing a tableau can take longer than a small solve.
fn cache() -> MutexGuard<'static, BTreeMap<String, Method>> {
    static CACHE: Mutex<BTreeMap<String, Method>> = Mutex::new(BTreeMap::new());
    CACHE.lock().unwrap_or_else(PoisonError::into_inner)
}

impl Method {
    /// The built-in method of this name: a tableau of the [catalogue], or one of these
    /// methods, whose order varies unless K is given.
    ///
    /// | Name | K |
    /// |---|---|
    /// | `exp-adams`, `exp-adams-K`, `exp-adams-pec`, `exp-adams-pec-K` | 2 to 12 |
    /// | `adams`, `adams-K`, `adams-bashforth-K` | 2 to 6 |
    /// | `bdf`, `bdf-K` | 1 to 5 |
    /// | `radau`: Radau IIA of order 5, 9 or 13 | |
    pub fn named(name: &str) -> Result<Self, Error> {
        if name == AUTO {
            return Err(Error::Setting(
                "`auto` stands for no one method; give it to `Solver::method`".into(),
            ));
        }
        if let Some(method) = radau::named(name).or_else(|| multistep::named(name)) {
            return Ok(method);
        }
        if name == precomputed::ROCK4 {
            return Ok(precomputed::rock4());
        }
        if let Some(method) = cache().get(name) {
            return Ok(method.clone());
        }
        let record = catalogue::get(name).ok_or_else(|| UnknownName::new("method", name, names()))?;
        let is_listed = catalogue::names().any(|listed| listed == name);
        let known = if is_listed { Known::of_listed(&record) } else { Known::default() };
        let method = from_record(record, known)?;
        let mut cache = cache();
        if cache.len() < MAX_CACHED {
            cache.insert(name.into(), method.clone());
        }
        Ok(method)
    }

    /// All built-in methods, with a few members of each family that has a parameter.
    pub fn all() -> Vec<Self> {
        names().filter_map(|name| Self::named(name).ok()).collect()
    }
}

/// The names of the listed methods.
fn names() -> impl Iterator<Item = &'static str> {
    multistep::LISTED.into_iter().chain([radau::NAME]).chain(catalogue::names())
}

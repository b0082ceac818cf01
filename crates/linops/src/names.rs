//! The error of every look-up by name, in this crate and those above it.

use std::fmt;

/// A name that is not among those on offer. Its message suggests the closest one.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct UnknownName {
    kind: &'static str,
    name: String,
    known: Vec<String>,
}

impl UnknownName {
    /// `name` was asked for as a `kind` (such as "method"), and only the `known` ones exist.
    pub fn new(kind: &'static str, name: &str, known: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self {
            kind,
            name: name.chars().take(80).collect(),
            known: known.into_iter().map(Into::into).collect(),
        }
    }

    /// The value that has this `name` in a `table` of values and names.
    pub fn find<V: Copy>(kind: &'static str, name: &str, table: &[(V, &str)]) -> Result<V, Self> {
        let found = table.iter().find(|(_, known)| *known == name).map(|(value, _)| *value);
        found.ok_or_else(|| Self::new(kind, name, table.iter().map(|(_, known)| *known)))
    }

    /// The known name that was probably meant.
    pub fn suggestion(&self) -> Option<&str> {
        let name = self.name.to_lowercase();
        let likeness = |known: &str| {
            let initials: String = known.split('-').filter_map(|word| word.chars().next()).collect();
            let abbreviated = name.len() > 1 && (known.contains(&name) || initials == name);
            strsim::normalized_damerau_levenshtein(&name, known) + if abbreviated { 0.5 } else { 0.0 }
        };
        let scored = self.known.iter().map(|known| (likeness(known), known.as_str()));
        scored.filter(|(score, _)| *score >= 0.5).max_by(|a, b| a.0.total_cmp(&b.0)).map(|(_, known)| known)
    }
}

impl fmt::Display for UnknownName {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "unknown {} `{}`; ", self.kind, self.name)?;
        match self.suggestion() {
            Some(name) => write!(f, "did you mean `{name}`?"),
            None => write!(f, "choose from {}", self.known.join(", ")),
        }
    }
}

impl std::error::Error for UnknownName {}

//! Bounded caches.

/// The most entries that a cache keeps.
const MOST_ENTRIES: usize = 16;

/// The memory that they may take. Two entries are kept whatever their size, for step doubling.
const MOST_BYTES: usize = 64 << 20;

/// The values last used, by key. A new value is computed in the memory of the one that it evicts.
pub(crate) struct Recent<K, V> {
    /// The most recent first.
    entries: Vec<(Option<K>, V)>,
}

impl<K, V> Default for Recent<K, V> {
    fn default() -> Self {
        Self { entries: Vec::new() }
    }
}

impl<K: PartialEq, V: Default> Recent<K, V> {
    /// A cache with all its entries of so many `bytes` made at once, so that it never allocates.
    pub fn prepared(bytes: usize, empty: impl Fn() -> V) -> Self {
        Self { entries: (0..capacity(bytes)).map(|_| (None, empty())).collect() }
    }

    /// The value for `key`, which `compute` writes if it is not there. It takes about so many `bytes`.
    pub fn get<E>(
        &mut self,
        key: K,
        bytes: usize,
        compute: impl FnOnce(&mut V) -> Result<(), E>,
    ) -> Result<&mut V, E> {
        let found = self.entries.iter().position(|(known, _)| known.as_ref() == Some(&key));
        if found.is_none()
            && self.entries.len() < capacity(bytes)
            && self.entries.last().is_none_or(|last| last.0.is_some())
        {
            self.entries.push((None, V::default()));
        }
        let place = found.unwrap_or(self.entries.len() - 1);
        self.entries[..=place].rotate_right(1);
        let (known, value) = &mut self.entries[0];
        if found.is_none() {
            *known = None;
            compute(value)?;
            *known = Some(key);
        }
        Ok(value)
    }

    /// Drops all values, and keeps their memory.
    pub fn clear(&mut self) {
        self.entries.iter_mut().for_each(|(key, _)| *key = None);
    }

    /// [`get`](Self::get) for a computation that cannot fail.
    pub fn get_or(&mut self, key: K, bytes: usize, compute: impl FnOnce(&mut V)) -> &mut V {
        let Ok(value) = self.get::<std::convert::Infallible>(key, bytes, |value| {
            compute(value);
            Ok(())
        });
        value
    }
}

fn capacity(bytes: usize) -> usize {
    (MOST_BYTES / bytes.max(1)).clamp(2, MOST_ENTRIES)
}

//! Tables that number their items, in two layers: one that threads share, and one of a thread's own.

use std::borrow::Borrow;
use std::hash::{BuildHasher, Hash, Hasher};

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;

/// An item's number with half of its hash, so that the index stays small and grows without reading the items.
#[derive(Clone, Copy)]
struct Entry {
    hash: u32,
    id: u32,
}

/// The table takes the place from the low bits and a tag from the high ones.
fn spread(hash: u32) -> u64 {
    u64::from(hash) << 32 | u64::from(hash)
}

#[derive(Clone)]
pub(crate) struct Table<T> {
    items: Vec<T>,
    index: HashTable<Entry>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { items: Vec::new(), index: HashTable::new() }
    }
}

impl<T> Table<T> {
    /// Most layers reach this size, and growing to it in steps costs more than the room.
    const FIRST_CAPACITY: usize = 56;

    /// The item numbered `id`, where `self` is the layer over `base`.
    #[inline]
    pub fn get<'t>(&'t self, base: &'t Self, id: u32) -> &'t T {
        base.items.get(id as usize).unwrap_or_else(|| &self.items[id as usize - base.items.len()])
    }

    pub fn len(&self) -> usize {
        self.items.len()
    }

    pub fn has(&self, id: u32) -> bool {
        (id as usize) < self.items.len()
    }

    /// `is_new` tells that `base` cannot have the item, which spares a search of a large table.
    pub fn intern<K: Eq + Hash + ?Sized>(&mut self, base: &Self, key: &K, is_new: bool, own: impl FnOnce() -> T) -> u32
    where
        T: Borrow<K>,
    {
        let hash = FxBuildHasher.hash_one(key) as u32;
        let find = |layer: &Self| {
            let is_it = |entry: &Entry| entry.hash == hash && self.get(base, entry.id).borrow() == key;
            layer.index.find(spread(hash), is_it).map(|entry| entry.id)
        };
        if let Some(id) = find(self).or_else(|| if is_new { None } else { find(base) }) {
            return id;
        }
        if self.items.is_empty() {
            *self = Self {
                items: Vec::with_capacity(Self::FIRST_CAPACITY),
                index: HashTable::with_capacity(Self::FIRST_CAPACITY),
            };
        }
        let id = (base.items.len() + self.items.len()) as u32;
        self.items.push(own());
        self.add(Entry { hash, id });
        id
    }

    fn add(&mut self, entry: Entry) {
        self.index.insert_unique(spread(entry.hash), entry, |entry| spread(entry.hash));
    }

    /// Hashes the items from `mark` on, and moves that to the end.
    pub fn hash_from(&self, mark: &mut usize, state: &mut impl Hasher)
    where
        T: Hash,
    {
        self.items[std::mem::replace(mark, self.items.len())..].hash(state);
    }

    /// Takes in a layer that was built over `self`. Its items keep their numbers.
    pub fn absorb(&mut self, layer: Self) {
        self.items.extend(layer.items);
        layer.index.into_iter().for_each(|entry| self.add(entry));
    }
}

//! Tables that number their items, in two layers: one that threads share, and one of a thread's own.

use std::borrow::Borrow;
use std::hash::Hash;

use rustc_hash::FxHashMap;

#[derive(Clone)]
pub(crate) struct Table<T> {
    items: Vec<T>,
    ids: FxHashMap<T, u32>,
}

impl<T> Default for Table<T> {
    fn default() -> Self {
        Self { items: Vec::new(), ids: FxHashMap::default() }
    }
}

impl<T: Clone + Eq + Hash> Table<T> {
    /// The item numbered `id`, where `self` is the layer over `base`.
    #[inline]
    pub fn get<'t>(&'t self, base: &'t Self, id: u32) -> &'t T {
        base.items.get(id as usize).unwrap_or_else(|| &self.items[id as usize - base.items.len()])
    }

    pub fn has(&self, id: u32) -> bool {
        (id as usize) < self.items.len()
    }

    /// `is_new` tells that `base` cannot have the item, which spares a search of a large table.
    pub fn intern<K: Eq + Hash + ?Sized>(&mut self, base: &Self, key: &K, is_new: bool, own: impl FnOnce() -> T) -> u32
    where
        T: Borrow<K>,
    {
        if let Some(&id) = self.ids.get(key).or_else(|| if is_new { None } else { base.ids.get(key) }) {
            return id;
        }
        let (id, item) = ((base.items.len() + self.items.len()) as u32, own());
        self.items.push(item.clone());
        self.ids.insert(item, id);
        id
    }

    /// Takes in a layer that was built over `self`. Its items keep their numbers.
    pub fn absorb(&mut self, layer: Self) {
        self.items.extend(layer.items);
        self.ids.extend(layer.ids);
    }
}

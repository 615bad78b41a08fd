//! A persistent heap over a frozen one that threads share.

use std::rc::Rc;
use std::sync::LazyLock;

use crate::trie::{Merge, Trie};
use crate::{Join, ObjId, Object, ObjectFlags, ObjectKind, Origin, Value, Values};

/// Cloning it is cheap. Objects numbered from the base's length on are local to the thread.
#[derive(Clone)]
pub struct Heap<'b> {
    base: &'b [Object],
    /// Copies of the base objects that were written to.
    written: Trie<Object>,
    local: Trie<Object>,
}

impl<'b> Heap<'b> {
    pub fn over(base: &'b [Object]) -> Self {
        Self { base, written: Trie::default(), local: Trie::default() }
    }

    fn first_local(&self) -> u32 {
        self.base.len() as u32
    }

    #[inline]
    pub fn get(&self, id: ObjId) -> Option<&Object> {
        match self.base.get(id.0 as usize) {
            Some(frozen) => Some(self.written.get(id.0).map_or(frozen, |copy| copy)),
            None => self.local.get(id.0 - self.first_local()).map(|object| &**object),
        }
    }

    /// The object, or one that nothing is known about if this heap has dropped it.
    #[inline]
    pub fn at(&self, id: ObjId) -> &Object {
        static FORGOTTEN: LazyLock<Object> = LazyLock::new(|| Object {
            flags: ObjectFlags::SUMMARY | ObjectFlags::OPEN,
            ..Object::new(ObjectKind::Plain, Origin::BUILT_IN, Value::NULL)
        });
        self.get(id).unwrap_or_else(|| &FORGOTTEN)
    }

    pub fn get_mut(&mut self, id: ObjId) -> Option<&mut Object> {
        let frozen = self.base.get(id.0 as usize);
        let entry = self.entry(id);
        if entry.is_none() {
            *entry = frozen.cloned().map(Rc::new);
        }
        entry.as_mut().map(Rc::make_mut)
    }

    pub fn insert(&mut self, id: ObjId, object: Object) {
        *self.entry(id) = Some(Rc::new(object));
    }

    fn entry(&mut self, id: ObjId) -> &mut Option<Rc<Object>> {
        match id.0.checked_sub(self.first_local()) {
            Some(local) => self.local.entry(local),
            None => self.written.entry(id.0),
        }
    }

    /// Drops the local objects from `first` on.
    pub fn truncate(&mut self, first: ObjId) {
        self.local.truncate(first.0 - self.first_local());
    }

    /// Whether the object is untouched between the two versions.
    pub fn shares(&self, other: &Self, id: ObjId) -> bool {
        self.get(id).map(std::ptr::from_ref) == other.get(id).map(std::ptr::from_ref)
    }

    /// The objects below `limit` that were made or written to since `earlier`, in ascending order.
    pub fn changed_since(&self, earlier: &Self, limit: ObjId) -> Vec<ObjId> {
        let (mut changed, first_local) = (Vec::new(), self.first_local());
        self.written.differences(&earlier.written, limit.0, &mut |id| changed.push(ObjId(id)));
        let limit = limit.0.saturating_sub(first_local);
        self.local.differences(&earlier.local, limit, &mut |local| changed.push(ObjId(first_local + local)));
        changed
    }

    /// Makes `self` cover `other` too. Tells whether it changed.
    pub fn join(&mut self, other: &Self, values: &mut Values<'_>, mode: Join) -> bool {
        let mut joining = Joining { values, mode };
        let mut changed = self.local.merge(&other.local, &mut joining);
        if self.written.is(&other.written) {
            return changed;
        }
        for id in self.changed_since(other, ObjId(self.first_local())) {
            if let Some(object) =
                self.get(id).zip(other.get(id)).and_then(|(ours, theirs)| joining.copied(ours, theirs))
            {
                self.insert(id, object);
                changed = true;
            }
        }
        changed
    }
}

struct Joining<'v, 't> {
    values: &'v mut Values<'t>,
    mode: Join,
}

impl Merge<Object> for Joining<'_, '_> {
    fn in_place(&mut self, ours: &mut Object, theirs: &Object) -> bool {
        ours.join(theirs, self.values, self.mode)
    }

    fn copied(&mut self, ours: &Object, theirs: &Object) -> Option<Object> {
        if ours.has_all_of(theirs) {
            self.values.work += 1 + ours.properties.len() / 8;
            return None;
        }
        let mut joined = ours.clone();
        self.in_place(&mut joined, theirs).then_some(joined)
    }
}

//! Hashes the shared state apart from its places, which move with every edit of their file.

use std::hash::{Hash, Hasher};

use crate::{Loc, Object, Tables, Value};

/// How many items of each table have been hashed.
#[derive(Clone, Copy, Default)]
pub struct TableMarks([usize; 5]);

impl Tables {
    /// Those after all that it holds.
    pub fn marks(&self) -> TableMarks {
        TableMarks([self.parts.len(), self.strings.len(), self.objects.len(), self.taints.len(), self.links.len()])
    }

    /// Hashes what has been added since `marks`, and moves them on. The places go to `places`.
    pub fn outline(&self, marks: &mut TableMarks, state: &mut impl Hasher, places: &mut Vec<Loc>) {
        let TableMarks([parts, strings, objects, taints, links]) = marks;
        self.parts.hash_from(parts, state);
        self.strings.hash_from(strings, state);
        self.objects.hash_from(objects, state);
        self.taints.hash_from(taints, state);
        for link in &self.links[std::mem::replace(links, self.links.len())..] {
            (link.step.kind, link.step.name, link.previous.0).hash(state);
            places.push(link.step.loc);
        }
        self.last_identity.hash(state);
    }

    /// Those that [`Self::outline`] leaves out.
    pub fn places_mut(&mut self) -> impl Iterator<Item = &mut Loc> {
        self.links.iter_mut().map(|link| &mut link.step.loc)
    }
}

impl Value {
    pub fn outline(self, state: &mut impl Hasher) {
        [self.id.0, self.identity.0, self.trace.0, self.key_trace.0].hash(state);
    }
}

impl Object {
    pub fn outline(&self, state: &mut impl Hasher, places: &mut Vec<Loc>) {
        let Self { kind, origin, flags, prototype, properties, indexed, named, names, slots } = self;
        (kind, origin.part, flags.bits(), properties.len(), slots.len()).hash(state);
        places.extend([origin.site, origin.caller]);
        [prototype, indexed, named, names].into_iter().chain(slots).for_each(|value| value.outline(state));
        for own in properties {
            (own.key, own.flags.bits(), own.order).hash(state);
            own.value.outline(state);
        }
    }
}

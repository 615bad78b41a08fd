//! When each part of the shared heap last changed.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};
use sinkline_domain::{ObjId, Object, ObjectKind, Origin};
use sinkline_interp::{Dependency, Sides};
use sinkline_ir::Atom;

/// What a run depends on, laid out for the many times that it is checked.
#[derive(Serialize, Deserialize)]
pub(crate) struct Reads {
    /// Each object once, with the end of its share of `all`.
    objects: Vec<(u32, u32)>,
    all: Vec<Dependency>,
}

impl Reads {
    pub const NONE: Self = Self { objects: Vec::new(), all: Vec::new() };

    pub fn of(mut all: Vec<Dependency>) -> Self {
        all.sort_unstable_by_key(|it| it.object);
        let is_last = |place: &usize| all.get(place + 1).is_none_or(|next| next.object != all[*place].object);
        Self {
            objects: (0..all.len()).filter(is_last).map(|place| (all[place].object, place as u32 + 1)).collect(),
            all,
        }
    }
}

/// The version of the shared heap in which each part last changed in some way.
#[derive(Default)]
pub(crate) struct Log {
    /// Of any part.
    latest: u32,
    /// By object. Most reads are of objects that have not changed, so these lie close together.
    objects: Vec<u32>,
    sides: Vec<[u32; 5]>,
    parts: FxHashMap<(u32, u32), u32>,
    /// The objects that have changed since their readers were last looked up.
    unannounced: Vec<u32>,
}

/// The entry points that have read each object, in any of their runs. It spares the others a look at their [`Reads`].
#[derive(Default)]
pub(crate) struct Readers {
    of_objects: Vec<Vec<u32>>,
    of_absences: Vec<u32>,
}

impl Readers {
    pub fn add(&mut self, entry: usize, reads: &Reads) {
        for &(object, _) in &reads.objects {
            if object == Dependency::NO_OBJECT {
                self.of_absences.push(entry as u32);
            } else {
                self.of_objects.resize_with(self.of_objects.len().max(object as usize + 1), Vec::new);
                self.of_objects[object as usize].push(entry as u32);
            }
        }
    }

    /// For each of `count` entry points, whether it may have read what has changed since the last call.
    pub fn affected_by(&self, log: &mut Log, count: usize) -> Vec<bool> {
        log.unannounced.sort_unstable();
        log.unannounced.dedup();
        let mut affected = vec![false; count];
        for object in log.unannounced.drain(..) {
            let is_absence = object == Dependency::NO_OBJECT;
            let readers = if is_absence { Some(&self.of_absences) } else { self.of_objects.get(object as usize) };
            readers.into_iter().flatten().for_each(|&entry| affected[entry as usize] = true);
        }
        affected
    }
}

impl Log {
    fn note(&mut self, version: u32, object: ObjId, sides: Sides, key: Option<Atom>) {
        let (place, count) = (object.0 as usize, self.objects.len().max(object.0 as usize + 1));
        self.objects.resize(count, 0);
        self.sides.resize(count, Default::default());
        (self.latest, self.objects[place]) = (version, version);
        self.unannounced.push(object.0);
        sides.iter().for_each(|side| self.sides[place][side.bits().trailing_zeros() as usize] = version);
        self.parts.extend(key.map(|key| ((object.0, key.digest()), version)));
    }

    pub fn objects_since(&self, since: u32) -> impl Iterator<Item = usize> {
        self.objects.iter().enumerate().filter(move |&(_, &version)| version > since).map(|(id, _)| id)
    }

    pub fn has_any_since(&self, since: u32) -> bool {
        self.objects_since(since).next().is_some()
    }

    pub fn affects_any(&self, reads: &Reads, since: u32) -> bool {
        let mut start = 0;
        let is_affected = |&(object, end): &(u32, u32)| {
            let share = std::mem::replace(&mut start, end as usize)..end as usize;
            self.objects.get(object as usize).map_or(object == Dependency::NO_OBJECT, |&version| version > since)
                && reads.all[share].iter().any(|&it| self.affects(it, since))
        };
        self.latest > since && reads.objects.iter().any(is_affected)
    }

    fn affects(&self, Dependency { object, key, sides }: Dependency, since: u32) -> bool {
        let mut versions = (0..).zip(self.sides.get(object as usize).into_iter().flatten());
        versions.any(|(side, &version)| sides.bits() >> side & 1 != 0 && version > since)
            || (key != Dependency::NO_KEY && self.parts.get(&(object, key)).is_some_and(|&version| version > since))
    }
}

#[derive(Default)]
pub(crate) struct Changes {
    version: u32,
    pub all: Log,
    /// Those that brought more untrusted input.
    pub threats: Log,
    /// How many objects the modules made, and those of them that have changed since, as they were then.
    loaded: usize,
    originals: FxHashMap<ObjId, Object>,
}

impl Changes {
    pub fn since(loaded: &[Object]) -> Self {
        Self { loaded: loaded.len(), ..Self::default() }
    }

    pub fn keep_original(&mut self, id: ObjId, object: &Object) {
        if (id.0 as usize) < self.loaded {
            self.originals.entry(id).or_insert_with(|| object.clone());
        }
    }

    /// Takes the modules' objects back to how they were loaded, or forward again.
    pub fn swap_originals(&mut self, objects: &mut [Object]) {
        self.originals.iter_mut().for_each(|(id, other)| std::mem::swap(other, &mut objects[id.0 as usize]));
    }

    pub fn now(&self) -> u32 {
        self.version
    }

    pub fn begin_version(&mut self) {
        self.version += 1;
    }

    pub fn note(&mut self, object: ObjId, sides: Sides, key: Option<Atom>, is_threat: bool) {
        self.all.note(self.version, object, sides, key);
        if is_threat {
            // A search for input anywhere in an object is only a guess at what is worth following.
            self.threats.note(self.version, object, sides - Sides::CARGO, key);
        }
    }

    pub fn note_appearance(&mut self, origin: Origin, kind: ObjectKind) {
        let Dependency { object, key, .. } = Dependency::on_absence(origin, kind);
        self.all.parts.insert((object, key), self.version);
        self.all.latest = self.version;
        self.all.unannounced.push(object);
    }
}

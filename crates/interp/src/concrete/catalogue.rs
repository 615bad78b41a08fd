//! Names each built-in by its path from the global object, so that Node can find its own.

use rustc_hash::{FxHashMap, FxHashSet};
use sinkline_domain::{ObjId, ObjectKind};
use sinkline_host::wire::{BuiltIn, Datum};
use sinkline_host::{Uses, uses_of};

use crate::Realm;

pub(crate) struct Catalogue {
    /// Each holder comes before its members.
    pub built_ins: Vec<BuiltIn>,
    pub ids: FxHashSet<ObjId>,
    /// The place among `built_ins` of each native function that may be sampled.
    sampled: FxHashMap<u16, (usize, Uses)>,
}

impl Catalogue {
    pub fn new(realm: &Realm) -> Self {
        let global = realm.intrinsics.global;
        let mut catalogue =
            Self { built_ins: Vec::new(), ids: FxHashSet::from_iter([global]), sampled: FxHashMap::default() };
        catalogue.add_members(realm, global, "");
        let mut next = 0;
        while let Some(holder) = catalogue.built_ins.get(next) {
            if !realm.objects[holder.id as usize].properties.is_empty() {
                catalogue.add_members(realm, ObjId(holder.id), &format!("{}.", holder.path));
            }
            next += 1;
        }
        catalogue
    }

    fn add_members(&mut self, realm: &Realm, holder: ObjId, prefix: &str) {
        let mut members: Vec<_> = realm.objects[holder.0 as usize].properties.iter().collect();
        // A function with two names goes by the one that it was given first.
        members.sort_by_key(|member| member.order);
        for (key, id) in members.into_iter().filter_map(|member| Some((member.key, member.value.as_object()?))) {
            let kind = realm.objects[id.0 as usize].kind;
            if matches!(kind, ObjectKind::Library(_) | ObjectKind::Accessor) || !self.ids.insert(id) {
                continue;
            }
            let path = [prefix, if key.is_symbol() { "@" } else { "" }, key.as_str()].concat();
            let uses = uses_of(&path);
            if let (ObjectKind::Native(native), Some(uses)) = (kind, uses.filter(|uses| uses.has("sampled"))) {
                self.sampled.insert(native, (self.built_ins.len(), uses));
            }
            self.built_ins.push(BuiltIn { id: id.0, holder: holder.0, key: Datum::key(key), path, uses });
        }
    }

    /// Whether it is a function that every engine has under this one name.
    pub fn is_in_engine(&self, id: ObjId) -> bool {
        self.built_ins.iter().any(|known| known.id == id.0 && known.uses.is_some() && !known.path.contains('@'))
    }

    pub fn sampled(&self, native: u16) -> Option<(&str, Uses)> {
        self.sampled.get(&native).map(|&(place, uses)| (self.built_ins[place].path.as_str(), uses))
    }
}

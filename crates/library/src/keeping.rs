//! Caches and stores. What is read from one is what was put there, and holds nothing of the key.

use sinkline_domain::{PropertyFlags, StepKind, Value};
use sinkline_interp::{Call, Key};
use sinkline_ir::Atom;

use crate::Modeller;

impl Modeller<'_, '_> {
    /// All the keys that are not known share one entry, apart from the others.
    fn entry_of(&self, key: Value) -> Atom {
        Atom::symbol(&format!("@entry {}", self.values.exact_string(key).map_or("", Atom::as_str)))
    }

    /// Only input is kept, since an entry counts as unknown anyway.
    pub fn keep(&mut self, store: Value, key: Value, value: Value) {
        let input = self.taint_within(value, 3);
        if !self.values.is_tainted(input) {
            return;
        }
        let (entry, name) = (Key::named(self.entry_of(key)), self.values.exact_string(key));
        let value = self.traced(value, StepKind::Stored, name);
        for id in self.values.objects(store) {
            self.write(id, &entry, value, Some(PropertyFlags::HIDDEN), false);
        }
    }

    pub fn kept(&mut self, store: Value, key: Value) -> Value {
        let kept = self.own_value_at(store, self.entry_of(key));
        self.values.join(kept, Value::UNKNOWN).anonymous()
    }

    pub fn run_with_store(&mut self, call: &Call) -> Value {
        let [store, callback] = self.args(call);
        self.keep(call.this, Value::UNDEFINED, store);
        if call.args.items.len() < 2 {
            return Value::UNDEFINED;
        }
        self.call(&Call::new(callback, Value::UNDEFINED, call.args.skip(2)))
    }
}

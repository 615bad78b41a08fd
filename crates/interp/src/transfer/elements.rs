//! JSX elements.

use sinkline_domain::Value;

use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;

impl Machine<'_> {
    /// A framework calls the component later with the props, and may call the functions among them.
    pub(super) fn element(&mut self, tag: Value, props: Value) -> Value {
        let components = self.values.objects(tag).into_iter().filter(|&id| self.is_callback(id)).collect();
        let components = self.values.of_objects(components);
        self.call_later(&Call::new(components, Value::UNDEFINED, List::of([props, Value::UNKNOWN])));
        if !components.is(tag) {
            let handlers = self.callbacks_in(props).1;
            self.call_later(&Call::new(handlers, Value::UNDEFINED, List::any_number_of(Value::UNKNOWN)));
        }
        Value::OPAQUE_OBJECT
    }
}

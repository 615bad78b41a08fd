//! JSX elements.

use sinkline_domain::{ObjectKind, Value};
use sinkline_ir::atom;

use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;

impl Machine<'_> {
    /// A framework calls the component later with the props, and may call the functions among them.
    pub fn element(&mut self, tag: Value, props: Value) -> Value {
        let components = self.values.objects(tag).into_iter().filter(|&id| self.is_callback(id)).collect();
        let components = self.values.of_objects(components);
        self.call_later(&Call::new(components, Value::UNDEFINED, List::of([props, Value::UNKNOWN])));
        for id in self.values.objects(tag) {
            if matches!(self.kind(id), ObjectKind::Closure(_)) && !self.is_callback(id) {
                self.mount(Value::object(id), props);
            }
        }
        if !components.is(tag) {
            self.libraries().check_element(self, tag, props);
            let handlers = self.callbacks_in(props).1;
            self.call_later(&Call::new(handlers, Value::UNDEFINED, List::any_number_of(Value::UNKNOWN)));
        }
        Value::OPAQUE_OBJECT
    }

    /// Makes an instance of a class component, whose methods the framework then calls.
    fn mount(&mut self, class: Value, props: Value) {
        let construction = Call { new_target: class, ..Call::new(class, Value::UNDEFINED, List::of([props])) };
        let (instance, _) = self.attempt(|machine| machine.call(&construction));
        if instance.is_bottom() {
            return;
        }
        self.define_field(instance, atom!("props"), props);
        for name in [atom!("render"), atom!("componentDidMount"), atom!("componentDidUpdate")] {
            let method = self.get_named(instance, name);
            self.call_later(&Call::new(method, instance, List::any_number_of(Value::UNKNOWN)));
        }
    }
}

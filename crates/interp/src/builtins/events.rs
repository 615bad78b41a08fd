//! Node's `EventEmitter`. Listeners are kept in hidden properties, one for each event name.

use sinkline_domain::{Kinds, ObjectKind, PropertyFlags, Value};
use sinkline_ir::Atom;

use super::Builder;
use super::by_type::Returns;
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Key;

const PREFIX: &str = "@on ";

pub(super) fn install(realm: &mut Builder<'_>) {
    let prototype = realm.plain();
    let class = realm.constructor("EventEmitter", prototype, |machine, call| {
        if call.is_construction() { machine.new_instance(call.new_target, ObjectKind::Plain) } else { Value::UNDEFINED }
    });
    realm.constants(class, "EventEmitter default", Value::object(class));
    realm.methods(
        prototype,
        &[
            ("on once addListener prependListener prependOnceListener", listen),
            ("emit", emit),
            ("off removeListener removeAllListeners setMaxListeners", |_, call| call.this),
        ],
    );
    realm.typed(prototype, "listenerCount getMaxListeners", Returns::Natural);
    realm.methods(
        prototype,
        &[("listeners rawListeners eventNames", |machine, _| machine.values.of_kinds(Kinds::OPAQUE_ARRAY))],
    );
    realm.named.insert("EventEmitter", Value::object(class));
}

/// The properties for an event, or `None` if it can be any.
fn channels(machine: &mut Machine<'_>, call: &Call) -> Option<Vec<Atom>> {
    let event = machine.arg(call, 0);
    let key = machine.key_of(event);
    key.is_finite().then(|| key.names.iter().map(|name| Atom::symbol(&format!("{PREFIX}{name}"))).collect())
}

fn listen(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (listener, channels) = (machine.arg(call, 1), channels(machine, call));
    let key = Key { names: channels.unwrap_or_else(|| vec![Atom::symbol(PREFIX)]).into(), ..Key::default() };
    for id in machine.values.objects(call.this) {
        machine.write(id, &key, listener, Some(PropertyFlags::HIDDEN), false);
    }
    if machine.values.kinds(call.this).intersects(Kinds::OPAQUE) {
        machine.call_later(&Call::new(listener, call.this, List::any_number_of(Value::UNKNOWN)));
    }
    call.this
}

fn emit(machine: &mut Machine<'_>, call: &Call) -> Value {
    let (channels, mut listeners) = (channels(machine, call), Value::BOTTOM);
    for id in machine.values.objects(call.this) {
        let is_channel = |key: &Atom| key.is_symbol() && key.as_str().starts_with(PREFIX);
        let heard = match &channels {
            Some(channels) => channels.iter().copied().chain([Atom::symbol(PREFIX)]).collect(),
            None => machine.object(id).properties.iter().map(|own| own.key).filter(is_channel).collect::<Vec<_>>(),
        };
        for channel in heard {
            let more = machine.own_property(id, channel).map_or(Value::BOTTOM, |own| own.value);
            listeners = machine.values.join(listeners, more);
        }
    }
    // In turn rather than as alternatives, so that one listener sees what another did.
    for listener in machine.by_function(listeners) {
        machine.maybe(|machine| machine.call(&Call::new(listener, call.this, call.args.skip(1))));
    }
    Value::BOOLEAN
}

//! What joining and resolving paths does to the untrusted parts of them.

use sinkline_domain::{StepKind, Traits, Value};
use sinkline_interp::{Call, Meaning};
use sinkline_ir::atom;
use sinkline_models::format::Effect;

use crate::Modeller;

impl Modeller<'_, '_> {
    pub fn path_result(&mut self, effect: Effect, call: &Call) -> Value {
        let first = self.arg(call, 0);
        // Nothing is above the root, so normalising leaves no `..` in a path that starts there.
        let is_rooted = match call.args.items[..] {
            [_] => self.values.string(first).prefix() == "/",
            _ => self.values.exact_string(first) == Some(atom!("/")),
        };
        let mut path = Value::STRING;
        for (place, segment) in call.args.iter().enumerate() {
            let mut lost = Traits::UNNORMALISED;
            // An absolute segment restarts `resolve`, but not `join`.
            lost.set(Traits::LEADS, effect == Effect::JoinPath && place > 0);
            lost.set(Traits::STARTS_URL, place > 0);
            let mut gained = Traits::empty();
            if is_rooted && effect != Effect::RelativePath {
                (lost, gained) = (Traits::UNNORMALISED | Traits::CONTAINS_DOT_DOT, Traits::LEADS);
            }
            lost.set(Traits::SPELLS_KEY, effect == Effect::ResolvePath || (effect == Effect::JoinPath && place > 0));
            let text = self.string_of(segment);
            let text = self.values.map_taint(text, |flow| flow.without(lost).with(gained));
            path = self.values.tainted_by(path, text);
        }
        let path = self.traced(path, StepKind::Through, call.name);
        if effect != Effect::RelativePath {
            return path.anonymous();
        }
        let file = self.arg(call, 1);
        self.meaning(path, Meaning::RelativePathOf(file))
    }
}

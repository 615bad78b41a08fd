//! `replace` with a callback, on known text: Node finds the matches, and the interpreter runs the callback on each.

use sinkline_domain::{ObjectKind, Value};
use sinkline_host::wire::{Datum, SampleOutcome};

use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;

const MAX_MATCHES: usize = 64;

impl Machine<'_> {
    /// `None`, with nothing run, unless the text and the pattern are known.
    pub(crate) fn replace_each_match(&mut self, text: Value, pattern: Value, callback: Value) -> Option<Value> {
        let ObjectKind::RegExp(Some((_, flags))) = self.kind(pattern.as_object()?) else { return None };
        let subject: Vec<_> =
            self.values.exact_string(text).filter(|_| !self.values.is_tainted(text))?.as_str().encode_utf16().collect();
        let path = if flags.as_str().contains('g') { "String.prototype.matchAll" } else { "String.prototype.match" };
        let (outcomes, _) = self.outcomes_of(path, &[text, pattern], true)?;
        let matches = match &*outcomes {
            [SampleOutcome::Returned(Datum::Null, _)] => &[],
            [SampleOutcome::Returned(Datum::Array(all, _), _)] if flags.as_str().contains('g') => &all[..],
            [SampleOutcome::Returned(only, _)] => std::slice::from_ref(only),
            _ => return None,
        };
        let (mut pieces, mut end) = (Vec::new(), 0);
        for found in matches {
            let Datum::Array(groups, fields) = found else { return None };
            let field = |name: &str| fields.iter().find(|(key, _)| key == name).map(|(_, held)| held);
            let (Datum::Text(whole), &Datum::Number(start), &Datum::UNDEFINED) =
                (groups.first()?, field("index")?, field("groups")?)
            else {
                return None;
            };
            pieces.push((String::from_utf16(subject.get(end..start as usize)?).ok()?, groups, start));
            end = start as usize + whole.encode_utf16().count();
        }
        let tail = String::from_utf16(subject.get(end..)?).ok().filter(|_| pieces.len() <= MAX_MATCHES)?;
        let mut parts = Vec::new();
        for (before, groups, start) in pieces {
            let mut args: Vec<_> = groups.iter().map(|group| self.primitive_value(group)).collect();
            args.extend([self.values.number(start), text]);
            let returned = self.call(&Call::new(callback, Value::UNDEFINED, List::of(args)));
            if returned.is_bottom() {
                return Some(returned);
            }
            parts.extend([self.primitive_value(&Datum::Text(before)), self.string_of(returned)]);
        }
        parts.push(self.primitive_value(&Datum::Text(tail)));
        Some(self.concat_all(parts))
    }
}

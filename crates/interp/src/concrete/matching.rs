//! Searches that go from match to match in known text: Node finds all the matches, and the interpreter takes them in turn.

use sinkline_domain::{Object, ObjectKind, Value};
use sinkline_host::wire::{Datum, SampleOutcome};
use sinkline_ir::atom;

use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;

const MAX_MATCHES: usize = 64;

/// Where a match starts and ends.
fn extent_of(found: &Datum) -> Option<(u32, u32)> {
    let Datum::Array(groups, fields) = found else { return None };
    let (Datum::Text(whole), (_, Datum::Number(start))) = (groups.first()?, fields.iter().find(|it| it.0 == "index")?)
    else {
        return None;
    };
    Some((*start as u32, *start as u32 + whole.encode_utf16().count() as u32))
}

impl Machine<'_> {
    /// What `exec` of a global pattern gives, with the `lastIndex` that it leaves. `None` unless the text is known, and
    /// the present `lastIndex` is 0 or the end of a match.
    pub(crate) fn next_match(&mut self, regexp: Value, text: Value) -> Option<(Value, u32)> {
        let id =
            regexp.as_object().filter(|_| self.values.exact_string(text).is_some() && !self.values.is_tainted(text))?;
        let kind @ ObjectKind::RegExp(Some((_, flags))) = self.kind(id) else { return None };
        let index = self.own_property(id, atom!("lastIndex")).filter(|own| own.is_definite())?;
        let index = self.values.exact_index(index.value).filter(|_| flags.as_str().contains('g'))?;
        let fresh = (self.heap.at(id).properties.len() == 1)
            .then(|| Object::new(kind, self.origin(1), self.heap.at(id).prototype))?;
        let fresh = self.allocate(fresh);
        let (outcomes, _) = self.outcomes_of("String.prototype.matchAll", &[text, fresh], true)?;
        let [SampleOutcome::Returned(Datum::Array(all, _), _)] = &*outcomes else { return None };
        let extents: Vec<_> = all.iter().map(extent_of).collect::<Option<_>>()?;
        let place =
            if index == 0 { 0 } else { extents.iter().position(|&(start, end)| start < end && end == index)? + 1 };
        Some(all.get(place).map_or((Value::NULL, 0), |found| (self.sampled_value(found, &[], 0), extents[place].1)))
    }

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

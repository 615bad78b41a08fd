//! `util.format`, whose template decides where each argument lands and whether it stays text.

use sinkline_domain::Value;
use sinkline_interp::{Call, Types};
use sinkline_ir::{Atom, atom};

use crate::{Function, Modeller};

/// How deep in an argument the taint is looked for that `%j` and `%o` would print.
const PRINTED_DEPTH: u32 = 3;

impl Modeller<'_, '_> {
    pub fn format_text(&mut self, function: &Function, call: &Call) -> Value {
        let Some((template, args)) = call.args.items.split_first().filter(|_| call.args.is_exact()) else {
            return self.described_result(function, call);
        };
        let template = self.values.exact_string(*template).filter(|_| self.types(*template) == Types::STRING);
        let Some(mut rest) = template.map(Atom::as_str).filter(|_| !args.is_empty()) else {
            return self.described_result(function, call);
        };
        let (mut parts, mut args) = (Vec::new(), args.iter().copied());
        while let Some((before, after)) = rest.split_once('%') {
            parts.push(self.values.atom(Atom::new(before)));
            let specifier = after.chars().next();
            let arg = specifier.filter(|&letter| "sdifjoOc".contains(letter)).and_then(|_| args.next());
            parts.push(match (specifier, arg) {
                (Some('s'), Some(arg)) => self.printed(arg, call),
                (Some('d' | 'i' | 'f'), Some(_)) => Value::STRING,
                (Some('c'), Some(_)) => self.values.atom(atom!("")),
                (_, Some(arg)) => self.inspected(arg, call),
                (_, None) => self.values.atom(atom!("%")),
            });
            rest = if arg.is_some() || specifier == Some('%') { &after[1..] } else { after };
        }
        parts.push(self.values.atom(Atom::new(rest)));
        for arg in args {
            parts.extend([self.values.atom(atom!(" ")), self.printed(arg, call)]);
        }
        self.concat_all(parts)
    }

    /// A string is printed as it is. Input that is an object could only be inspected, which is no worse.
    fn printed(&mut self, arg: Value, call: &Call) -> Value {
        if self.is_bare_input(arg) || self.types(arg) == Types::STRING { arg } else { self.inspected(arg, call) }
    }

    fn inspected(&mut self, arg: Value, call: &Call) -> Value {
        let within = self.taint_within(arg, PRINTED_DEPTH);
        self.derived_from(Value::STRING, within, call)
    }
}

//! The three places where the forward analysis asks: at an imprecise write, and before two kinds of alarm.

use sinkline_domain::{Kinds, Value};
use sinkline_ir::Reg;
use sinkline_refine::{Aspect, Forward, Question};

use super::states::States;
use crate::machine::Machine;
use crate::transfer::{DONE, Key};

/// A place that has asked in vain this often in a row stops asking, for the rest of the entry point.
const MAX_FAILURES: u32 = 3;
const MAX_PARTITIONS: usize = 1024;

type Operand = (Reg, Aspect, Value);

impl Machine<'_> {
    /// What a scan finds on a lower rung is replayed anyway.
    pub(crate) fn may_refine(&self) -> bool {
        self.meter.rung == crate::Rung::Full || self.context.program.is_inspected || self.replay.is_some()
    }

    fn may_ask(&self) -> bool {
        self.may_refine()
            && self.trail.site.is_some()
            && self.trail.failures.get(&self.loc).is_none_or(|&failures| failures < MAX_FAILURES)
    }

    /// `None` if the answer is no better than the forward one.
    pub(super) fn ask(&mut self, subject: Operand, given: Option<Operand>) -> Option<Value> {
        let site = self.trail.site.take()?;
        let question = Question { at: site, conditions: self.facts.into(), subject, given };
        let answer = sinkline_refine::ask(&mut States(self), question);
        self.trail.site = Some(site);
        let is_better = !answer.value.is(subject.2);
        self.meter.spend(answer.steps as usize / 2);
        self.observed.notes.asked.insert(self.loc);
        self.observed.statistics.refinement.add(is_better, answer.steps);
        if is_better {
            // The answer rests on how the callers related their values, which a memo does not compare.
            self.forbid_memoisation();
        }
        is_better.then_some(answer.value)
    }

    fn note_outcome(&mut self, has_helped: bool) {
        let failures = self.trail.failures.entry(self.loc).or_default();
        *failures = if has_helped { 0 } else { *failures + 1 };
    }

    /// Calls `write` for each part of the value with the keys that go with it, or else once with all.
    pub(crate) fn write_refined(
        &mut self,
        (key_reg, key): (Reg, &Key),
        value_reg: Reg,
        registers: &[Value],
        write: impl Fn(&mut Self, &Key, Value) -> Value,
    ) -> Value {
        let value = registers[value_reg.0 as usize];
        let pairs = match value.as_object() {
            _ if !((key.is_open() || key.names.len() > 1) && self.may_ask()) => None,
            Some(_) => self.wrapper_pairs((key_reg, key), value_reg, registers),
            None => self.pairs((key_reg, key), (value_reg, value)),
        };
        let Some(pairs) = pairs else { return write(self, key, value) };
        for (key, value) in pairs {
            let value = if key.is_open() { value } else { self.without_prototypes(value) };
            write(self, &Key { is_optional: true, ..key }, value.anonymous());
        }
        DONE
    }

    pub(super) fn pairs(
        &mut self,
        (key_reg, key): (Reg, &Key),
        (value_reg, value): (Reg, Value),
    ) -> Option<Vec<(Key, Value)>> {
        // Few keys are asked for their values, which also parts tainted text from other text.
        let parts: Vec<_> = if key.is_finite() {
            let is_precise = self.partitions(value).len() < 2 && !self.values.is_tainted(value);
            key.names.iter().filter(|_| !is_precise).map(|&name| self.values.atom(name)).collect()
        } else {
            self.partitions(value)
        };
        if !(2..=MAX_PARTITIONS).contains(&parts.len()) {
            return None;
        }
        let (any_key, mut pairs, mut has_helped) = (States(self).key_of(key.source), Vec::new(), false);
        for (index, part) in parts.into_iter().enumerate() {
            if index >= MAX_FAILURES as usize && !has_helped {
                break;
            }
            let (answer, pair) = if key.is_finite() {
                let answer = self.ask((value_reg, Aspect::Value, value), Some((key_reg, Aspect::Key, part)));
                // A key for which the answer is no better gets the values of all.
                let joined = if key.names.len() > 2 { self.doubted(value, sinkline_domain::Doubt::Key) } else { value };
                (answer, (Key::named(key.names[index]), answer.unwrap_or(joined)))
            } else {
                let answer = self.ask((key_reg, Aspect::Key, any_key), Some((value_reg, Aspect::Value, part)));
                (answer, (answer.map_or_else(|| key.clone(), |keys| self.narrowed_key(key, keys)), part))
            };
            has_helped |= answer.is_some();
            pairs.extend(answer.is_none_or(|answer| !answer.is_bottom()).then_some(pair));
        }
        self.note_outcome(has_helped);
        has_helped.then_some(pairs)
    }

    /// Each object and each constant string by itself, and then the rest.
    fn partitions(&mut self, value: Value) -> Vec<Value> {
        let mut parts: Vec<_> = self.values.objects(value).into_iter().map(Value::object).collect();
        let mut rest = self.values.with_objects(value, Default::default());
        if let Some(texts) = self.values.string(value).constants().map(<[_]>::to_vec) {
            parts.extend(texts.into_iter().map(|text| self.values.atom(text)));
            rest = self.values.with_string(rest, &sinkline_domain::Str::none());
        }
        parts.extend((!rest.is_bottom()).then_some(rest));
        parts
    }

    fn narrowed_key(&mut self, key: &Key, keys: Value) -> Key {
        let strings = self.values.string(keys).clone();
        let mut narrowed = key.clone();
        narrowed.names.retain(|name| name.is_symbol() || strings.may_be(*name));
        narrowed.any_number &= strings.constants().is_none() && strings.may_be_numeral();
        narrowed.any_symbol &= self.values.kinds(keys).contains(Kinds::SYMBOL);
        match strings.constants() {
            Some(names) => {
                (narrowed.names, narrowed.pattern) = (
                    narrowed.names.into_iter().filter(|name| name.is_symbol()).chain(names.iter().copied()).collect(),
                    Value::BOTTOM,
                )
            }
            None if key.is_open() => narrowed.pattern = States(self).meet(key.pattern, keys),
            None => {}
        }
        narrowed
    }

    /// The ways of selecting a shared prototype that can really have led to `target`.
    pub(crate) fn confirmed_prototypes(&mut self, target: Value) -> Kinds {
        let kinds = self.values.kinds(target) & Kinds::SHARED_PROTOTYPE;
        let site = self.trail.site.filter(|_| !kinds.is_empty() && self.may_ask());
        let Some(reg) = site.and_then(|site| self.trail.register_with(site, target.identity)) else { return kinds };
        let confirmed = [Kinds::PROTO, Kinds::CONSTRUCTOR_PROTOTYPE].into_iter().filter(|&kind| {
            let part = self.values.reshape(target, self.values.parts(target).only(kind));
            kinds.contains(kind) && self.ask((reg, Aspect::Value, part), None).is_none()
        });
        let confirmed = confirmed.collect();
        self.note_outcome(confirmed != kinds);
        confirmed
    }

    /// `key`, or the names that it can really be, before a method is picked by it.
    pub(crate) fn named_key(&mut self, key: Key) -> Key {
        let site = self.trail.site.filter(|_| key.is_open() && self.may_ask());
        let Some(reg) = site.and_then(|site| self.trail.register_with(site, key.source.identity)) else { return key };
        let any_key = States(self).key_of(key.source);
        let answer = self.ask((reg, Aspect::Key, any_key), None).filter(|keys| !keys.is_bottom());
        self.note_outcome(answer.is_some());
        answer.map_or_else(|| key.clone(), |keys| self.narrowed_key(&key, keys))
    }
}

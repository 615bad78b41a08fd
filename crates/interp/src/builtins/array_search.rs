//! The methods that search arrays. They are how programs check allow lists and deny lists.

use sinkline_domain::{Kinds, Value};

use super::Builder;
use super::arrays::{or_unknown, reversed, visit};
use crate::facts::{Claims, Meaning};
use crate::list::List;
use crate::machine::Machine;
use crate::solver::Call;
use crate::transfer::Verdict;

pub(super) fn install(realm: &mut Builder<'_>) {
    realm.methods(
        realm.intrinsics.array_prototype,
        &[
            ("includes", |machine, call| {
                let (yes, no) = search(machine, call);
                machine.decided_by(yes, no)
            }),
            ("indexOf lastIndexOf", |machine, call| {
                let verdict = search(machine, call);
                position(machine, verdict, Claims::new())
            }),
            ("filter", filter),
            ("find findLast", find),
            ("findIndex findLastIndex", |machine, call| {
                let verdict = any_is(machine, call, true).verdict;
                position(machine, verdict, Claims::new())
            }),
            ("some", |machine, call| {
                let (yes, no) = any_is(machine, call, true).verdict;
                machine.decided_by(yes, no)
            }),
            ("every", |machine, call| {
                let (no, yes) = any_is(machine, call, false).verdict;
                machine.decided_by(yes, no)
            }),
        ],
    );
}

/// The number that `indexOf` gives. `first` is what also holds if it is 0.
pub(super) fn position(machine: &mut Machine<'_>, (found, missing): Verdict, mut first: Claims) -> Value {
    let number = match (&found, &missing) {
        (None, None) => return Value::BOTTOM,
        (None, Some(_)) => return machine.values.number(-1),
        (Some(_), None) => Value::NATURAL,
        (Some(_), Some(_)) => Value::NUMBER,
    };
    let (found, missing) = (found.unwrap_or_default(), missing.unwrap_or_default());
    first.extend_from_slice(&found);
    machine.meaning(number, Meaning::Position { found, first, missing })
}

pub(super) fn search(machine: &mut Machine<'_>, call: &Call) -> Verdict {
    let (needle, list) = (machine.arg(call, 0), machine.list_of(call.this));
    let any = list.any_item(&mut machine.values);
    let certain = if call.args.items.len() > 1 { &[] } else { &list.items[..] };
    let (yes, mut no) = machine.is_member(needle, any, certain);
    if let (Some(no), true) = (&mut no, machine.values.is_tainted(any) && call.args.items.len() == 1) {
        let others = machine.different_part(any, needle);
        no.extend(machine.items_claim(call.this, others));
        if let Some(&Meaning::SegmentsOf(path)) = machine.meaning_of(call.this).as_deref()
            && machine.values.exact_string(needle).is_some_and(|needle| needle.as_str() == "..")
        {
            no.extend(machine.lacks(path, needle));
        }
    }
    (yes, no)
}

struct Search {
    /// Whether the callback gave the wanted answer for some item.
    verdict: Verdict,
    /// The items that it did so for.
    hits: Value,
}

fn any_is(machine: &mut Machine<'_>, call: &Call, wanted: bool) -> Search {
    let (start, mut on_hit) = (machine.facts, None::<Claims>);
    let (mut hits, mut exits) = ([Value::BOTTOM], None);
    let is_backward = call.name.is_some_and(|name| name.as_str().starts_with("findLast"));
    let source = if is_backward { reversed(machine, call) } else { call.this };
    let completed = machine.for_each_item(source, &mut hits, |machine, (item, index), hits| {
        let index = if is_backward { Value::NATURAL } else { index };
        let answer = visit(machine, call, 0, (item, index));
        let [hit, miss] =
            [wanted, !wanted].map(|truth| (!answer.is_bottom()).then(|| machine.claims_if(answer, truth)).flatten());
        if let Some(hit) = hit {
            let item = machine.tightest(item, &hit);
            hits[0] = machine.values.join(hits[0], item);
            on_hit = Some(on_hit.take().map_or_else(|| hit.clone(), |earlier| machine.common_claims(&earlier, &hit)));
            let path = machine.path();
            machine.add_outcome(&mut exits, crate::machine::Outcome { value: item, path });
        }
        miss.inspect(|miss| machine.learn(miss)).is_some()
    });
    let on_miss = completed.then(|| machine.claims_since(start));
    machine.facts = start;
    let [mut hits] = hits;
    if let Some(exit) = exits {
        // The search stops at a hit, so the heap may be as it was then.
        if completed {
            machine.admit_heap(&exit.path.heap)
        } else {
            machine.heap = exit.path.heap
        }
        hits = if hits.is_bottom() { exit.value } else { hits };
    }
    Search { verdict: (on_hit, on_miss), hits: hits.anonymous() }
}

fn find(machine: &mut Machine<'_>, call: &Call) -> Value {
    let Search { verdict: (yes, no), hits } = any_is(machine, call, true);
    let found = if no.is_some() { machine.values.with_kinds(hits, Kinds::UNDEFINED) } else { hits };
    let is_decisive = machine.with_truth(hits, false).is_bottom();
    let meaning = Meaning::Test { yes: yes.unwrap_or_default(), no: no.filter(|_| is_decisive).unwrap_or_default() };
    let found = or_unknown(machine, call, found);
    machine.meaning(found, meaning)
}

fn filter(machine: &mut Machine<'_>, call: &Call) -> Value {
    let kept = machine.new_array(&List::default());
    let completed = machine.for_each_item(call.this, &mut [], |machine, (item, index), _| {
        let answer = visit(machine, call, 0, (item, index));
        if let Some(claims) = (!answer.is_bottom()).then(|| machine.claims_if(answer, true)).flatten() {
            let item = machine.tightest(item, &claims);
            let is_certain = machine.claims_if(answer, false).is_none();
            machine.append_items(kept, &if is_certain { List::of([item]) } else { List::any_number_of(item) });
        }
        !answer.is_bottom()
    });
    match machine.meaning_of(call.this).as_deref() {
        Some(&Meaning::KeysOf(holder)) => machine.attach_meaning(kept, Meaning::KeysOf(holder)),
        Some(&Meaning::EntriesOf(holder)) => machine.attach_meaning(kept, Meaning::EntriesOf(holder)),
        _ => {}
    }
    if completed { or_unknown(machine, call, kept) } else { Value::BOTTOM }
}

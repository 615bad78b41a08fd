//! Property tests of numbers, taint, values, objects, the heap's map and patterns.

use std::collections::BTreeMap;
use std::rc::Rc;

use sinkline_ir::Atom;

use crate::laws::{self, Random};
use crate::trie::{Merge, Trie};
use crate::{
    CharSet, Hazard, Join, Kinds, Lattice, Num, ObjId, Object, ObjectKind, Origin, Pattern, PropertyFlags, SourceClass,
    StringSelection, Tables, Taint, TraceId, Value, Values,
};

const HAZARDS: [Hazard; 5] = [Hazard::Pollution, Hazard::Command, Hazard::Code, Hazard::Path, Hazard::Custom];

fn number(random: &mut Random) -> Num {
    let exact = Num::of(random.pick(&[0.0, -0.0, 1.0, 2.0, -1.0, 0.5, f64::NAN, f64::INFINITY]));
    random.pick(&[Num::None, Num::Positive, Num::Natural, Num::Any, exact, exact, exact])
}

fn taint(random: &mut Random) -> Taint {
    let (taint, hazard) = (Taint::of(random.pick(&SourceClass::ALL)), random.pick(&HAZARDS));
    match random.below(5) {
        0 => Taint::default(),
        1 => taint.map(|flow| flow.disarmed(hazard)),
        2 => taint.map(|flow| flow.only(hazard)),
        3 => taint.map(|flow| flow.made_of(CharSet::ALPHANUMERIC)),
        _ => taint,
    }
}

fn value(random: &mut Random, values: &mut Values<'_>) -> Value {
    (0..random.below(4)).fold(Value::BOTTOM, |all, _| {
        let more = match random.below(5) {
            0 => values.of_number(number(random)),
            1 => values.atom(Atom::new(random.pick(&["", "a", "ab", "__proto__"]))),
            2 => values.of_kinds(random.pick(&[Kinds::UNDEFINED, Kinds::NULLISH, Kinds::OPAQUE, Kinds::BIGINT])),
            3 => values.with_taint(Value::STRING, &taint(random), TraceId::NONE),
            _ => Value::object(ObjId(random.below(4) as u32)),
        };
        values.join(all, more)
    })
}

#[test]
fn numbers_obey_the_laws() {
    let all = laws::check(number);
    all.iter().for_each(|other| laws::check_monotone("join", &all, |number| number.join(other)));
}

#[test]
fn taint_obeys_the_laws() {
    let all = laws::check(taint);
    laws::check_monotone("decoded", &all, |taint| taint.map(crate::Flow::decoded));
    laws::check_monotone("made_of", &all, |taint| taint.map(|flow| flow.made_of(CharSet::DIGITS)));
    laws::check_monotone("with_chars", &all, |taint| taint.map(|flow| flow.with_chars(CharSet::of("/;"))));
    for hazard in HAZARDS {
        laws::check_monotone("disarmed", &all, |taint| taint.map(|flow| flow.disarmed(hazard)));
        laws::check_monotone("only", &all, |taint| taint.map(|flow| flow.only(hazard)));
    }
}

/// Values live in a table, so they cannot be a [`Lattice`] by themselves.
#[test]
fn values_obey_the_laws() {
    let tables = Tables::initial(StringSelection::default());
    let (mut values, mut random) = (Values::new(&tables), Random(3));
    for _ in 0..2000 {
        let [a, b] = [(); 2].map(|()| value(&mut random, &mut values));
        let (joined, met) = (values.join(a, b), values.meet(a, b));
        assert!(values.join(a, a).is(a) && values.join(a, Value::BOTTOM).is(a));
        assert!(values.join(b, a).is(joined));
        assert!(values.join(joined, a).is(joined) && values.join(joined, b).is(joined));
        assert!(values.join(a, met).is(a));
    }
}

#[test]
fn a_joined_object_covers_both_sides() {
    let tables = Tables::initial(StringSelection::default());
    let (mut values, mut random) = (Values::new(&tables), Random(4));
    for _ in 0..500 {
        let sides = [(); 2].map(|()| {
            let mut object = Object::new(ObjectKind::Plain, Origin::BUILT_IN, Value::NULL);
            for _ in 0..random.below(4) {
                let held = value(&mut random, &mut values);
                object.put(Atom::new(random.pick(&["a", "b", "0", "1"])), held, PropertyFlags::ENUMERABLE);
            }
            object
        });
        let mut joined = sides[0].clone();
        joined.join(&sides[1], &mut values, Join::Branches);
        for own in sides.iter().flat_map(|side| &side.properties) {
            let kept = joined.property(own.key).expect("no property is lost");
            assert!(values.join(kept.value, own.value).is(kept.value));
            assert_eq!(kept.is_definite(), sides.iter().all(|side| side.property(own.key).is_some()));
        }
    }
}

struct Larger;

impl Merge<usize> for Larger {
    fn in_place(&mut self, ours: &mut usize, theirs: &usize) -> bool {
        self.copied(ours, theirs).map(|larger| *ours = larger).is_some()
    }

    fn copied(&mut self, ours: &usize, theirs: &usize) -> Option<usize> {
        (theirs > ours).then_some(*theirs)
    }
}

#[test]
fn the_trie_acts_as_a_map() {
    let mut random = Random(5);
    for _ in 0..200 {
        let [(mut ours, mut expected), (theirs, more)] = [(); 2].map(|()| {
            let (mut trie, mut map, limit) = (Trie::default(), BTreeMap::new(), random.pick(&[10, 200, 5000]));
            for _ in 0..random.below(30) {
                let (key, item) = (random.below(limit) as u32, random.below(9));
                *trie.entry(key) = Some(Rc::new(item));
                map.insert(key, item);
            }
            (trie, map)
        });
        let (original, cut) = (expected.clone(), random.below(6000) as u32);
        // A trie that shares nothing is merged in place.
        let before = (random.below(2) == 0).then(|| ours.clone());
        let has_changed = ours.merge(&theirs, &mut Larger);
        for (key, item) in more {
            expected.entry(key).and_modify(|held| *held = item.max(*held)).or_insert(item);
        }
        assert_eq!(has_changed, expected != original);
        ours.truncate(cut);
        for (&key, item) in &expected {
            assert_eq!(ours.get(key).map(|held| **held), (key < cut).then_some(*item));
            if let Some(before) = &before {
                assert_eq!(before.get(key).map(|held| **held), original.get(&key).copied());
            }
        }
    }
}

#[test]
fn no_pattern_makes_the_translation_panic() {
    const PIECES: &[&str] = &[
        "\\", "[", "]", "[^", "(", ")", "(?", "(?<", "(?:", "=", "!", ">", "{", "}", "1", ",", "*", "+", "?", "|", "^",
        "$", ".", "-", "a", "u", "x", "c", "k", "p", "d", "b", "0", "é", "😀", "/",
    ];
    let (mut random, mut parsed) = (Random(6), 0);
    for _ in 0..20_000 {
        let source = random.text(PIECES, 8);
        let Some(pattern) = Pattern::parse(&source, random.pick(&["", "i", "u", "gm", "s", "v"])) else { continue };
        let subject = random.text(PIECES, 4);
        _ = (pattern.alphabet(), pattern.group_alphabets(), pattern.forbidden_chars(), pattern.finds_climbs());
        _ = (pattern.matches(&subject), pattern.covers(&subject), pattern.always_finds(&subject));
        parsed += 1;
    }
    assert!(parsed > 2000, "only {parsed} of the patterns were read");
}

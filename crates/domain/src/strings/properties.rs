//! Each string domain obeys the lattice laws, and its operations cover the concrete ones.

use std::fmt::Debug;

use sinkline_ir::Atom;

use super::{Affixes, Alphabet, Excluded, Outline, Str, StringDomain};
use crate::laws::{self, Random};
use crate::{CharSet, Lattice};

const WORDS: &[&str] = &["", "a", "b", "ab", "ba", "aab", "1", "a1", "é", "aé", "😀", "/a", "__proto__", "constructor"];

fn outline<D: StringDomain>(random: &mut Random) -> D {
    let word = random.pick(WORDS);
    match random.below(7) {
        0 => D::any().without(Atom::new(word)),
        1 => D::any().made_of(CharSet::of(word)),
        2 => D::any().starting_with(word),
        3 => D::any().concat(&D::of(word)),
        4 => D::of(word).with(random.pick(WORDS)),
        _ => D::of(word),
    }
}

fn check_domain<D: StringDomain + Debug>() {
    let all = laws::check(outline::<D>);
    laws::check_monotone("substrings", &all, D::substrings);
    laws::check_monotone("made_of", &all, |string| string.made_of(CharSet::LETTERS));
    laws::check_monotone("without", &all, |string| string.without(Atom::new("__proto__")));
    laws::check_monotone("appending", &all, |string| string.concat(&D::any()));
    laws::check_monotone("prepending", &all, |string| D::any().concat(string));
    for (a, b) in laws::pairs(&all) {
        let (sum, joined, met) = (a.concat(b), a.join(b), a.meet(b));
        for head in WORDS.iter().filter(|word| a.may_be(word)) {
            assert!(joined.may_be(head), "{joined:?} loses {head:?}");
            assert!(!b.may_be(head) || (met.may_be(head) && a.may_equal(b)), "{a:?} and {b:?} share {head:?}");
            for tail in WORDS.iter().filter(|word| b.may_be(word)) {
                assert!(sum.may_be(&format!("{head}{tail}")), "{a:?} + {b:?} loses {head:?} + {tail:?}");
            }
        }
    }
}

#[test]
fn affixes_obey_the_laws() {
    check_domain::<Affixes>();
}

#[test]
fn alphabets_obey_the_laws() {
    check_domain::<Alphabet>();
}

#[test]
fn exclusions_obey_the_laws() {
    check_domain::<Excluded>();
}

#[test]
fn their_product_obeys_the_laws() {
    check_domain::<Outline>();
}

#[test]
fn strings_obey_the_laws() {
    let all = laws::check(|random| {
        let word = random.pick(WORDS);
        match random.below(7) {
            0 => Str::any().without(Atom::new(word)),
            1 => Str::any().made_of(CharSet::of(word)),
            2 => Str::of(word).concat(&Str::any()),
            3 => Str::one_of((0..random.below(10)).map(|_| Atom::new(random.pick(WORDS)))),
            _ => Str::of(word),
        }
    });
    let members = |string: &Str| WORDS.iter().filter(|word| string.may_be(Atom::new(word))).collect::<Vec<_>>();
    laws::check_monotone("made_of", &all, |string| string.made_of(CharSet::LETTERS));
    laws::check_monotone("substrings", &all, Str::substrings);
    for (a, b) in laws::pairs(&all) {
        let (sum, met, heads, tails) = (a.concat(b), a.meet(b), members(a), members(b));
        for head in heads {
            assert!(!tails.contains(&head) || met.may_be(Atom::new(head)), "{a:?} and {b:?} share {head:?}");
            for tail in &tails {
                assert!(sum.may_be(Atom::new(&format!("{head}{tail}"))), "{a:?} + {b:?} loses {head:?} + {tail:?}");
            }
        }
    }
}

//! Each string domain obeys the lattice laws, and its operations cover the concrete ones.

use std::fmt::Debug;

use sinkline_ir::Atom;

use super::category::SPECIAL;
use super::{
    Affixes, Alphabet, Buckets, Category, Excluded, LeastLength, Outline, Required, Str, StringDomain, StringSelection,
};
use crate::laws::{self, Random};
use crate::{CharSet, Lattice};

const WORDS: &[&str] = &[
    "",
    "a",
    "b",
    "ab",
    "ba",
    "aab",
    "1",
    "a1",
    "é",
    "aé",
    "😀",
    "/a",
    "__proto__",
    "constructor",
    "0",
    "-",
    "-1",
    "1.5",
    "N",
    "aN",
    "NaN",
    "4294967295",
    "4294967296",
    "e+21",
    " a ",
    "A",
    "length",
    "to",
    "String",
];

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
fn required_characters_obey_the_laws() {
    check_domain::<Required>();
    check_domain::<LeastLength>();
}

#[test]
fn hashes_obey_the_laws() {
    check_domain::<Buckets>();
}

#[test]
fn categories_obey_the_laws() {
    check_domain::<Category>();
    assert!(SPECIAL.is_sorted());
    for (head, tail) in laws::pairs(&SPECIAL) {
        assert_eq!(Category::of(&format!("{head}{tail}")), Category::OTHER);
    }
}

#[test]
fn their_product_obeys_the_laws() {
    check_domain::<Outline>();
}

fn preset(name: &str) -> StringSelection {
    StringSelection::preset(name).unwrap()
}

fn string(random: &mut Random) -> Str {
    let word = random.pick(WORDS);
    match random.below(9) {
        0 => Str::any().without(Atom::new(word)),
        1 => Str::any().made_of(CharSet::of(word)),
        2 => Str::of(word).concat(&Str::any(), preset("all")),
        3 => Str::any().concat(&Str::of(word), preset("all")),
        4 => Str::numeral(word.len() > 1),
        5 => Str::one_of((0..random.below(10)).map(|_| Atom::new(random.pick(WORDS)))),
        _ => Str::of(word),
    }
}

fn members(string: &Str) -> Vec<&'static str> {
    WORDS.iter().copied().filter(|word| string.may_be(Atom::new(word))).collect()
}

#[test]
fn strings_obey_the_laws() {
    let all = laws::check(string);
    laws::check_monotone("made_of", &all, |string| string.made_of(CharSet::LETTERS));
    laws::check_monotone("substrings", &all, Str::substrings);
}

#[test]
fn every_preset_covers_the_concrete_results() {
    let all = laws::samples(string);
    for selection in ["default", "tajs", "safe", "jsai", "hy", "hy*", "all"].map(preset) {
        let fit = |string: &Str| selection.reduced(string).into_owned();
        for (a, b) in laws::pairs(&all) {
            let (x, y, tails) = (fit(a), fit(b), members(b));
            let (sum, met) = (fit(&x.concat(&y, selection)), fit(&x.meet(&y)));
            for head in members(a) {
                assert!(!tails.contains(&head) || met.may_be(Atom::new(head)), "{x:?} and {y:?} share {head:?}");
                for tail in tails.iter().take(6) {
                    assert!(sum.may_be(Atom::new(&format!("{head}{tail}"))), "{x:?} + {y:?} loses {head:?} + {tail:?}");
                }
            }
        }
    }
}

#[test]
fn methods_cover_the_concrete_results() {
    for string in laws::samples(string) {
        for text in members(&string) {
            let covers =
                |result: Str, expected: &str| assert!(result.may_be(Atom::new(expected)), "{string:?}: {text:?}");
            covers(string.trimmed(true, true), text.trim());
            covers(string.trimmed(false, true), text.trim_end());
            covers(string.in_case(str::to_ascii_uppercase), &text.to_uppercase());
            if text.is_ascii() {
                covers(string.slice(1, None), text.get(1..).unwrap_or(""));
                covers(string.slice(0, Some(2)), text.get(..2).unwrap_or(text));
            }
            for word in WORDS {
                let allows = |(yes, no), truth| assert!(if truth { yes } else { no }, "{string:?}: {text:?}, {word:?}");
                allows(string.starts_with(word), text.starts_with(word));
                allows(string.ends_with(word), text.ends_with(word));
                allows(string.includes(word), text.contains(word));
            }
        }
    }
}

#[test]
fn only_a_reduced_product_lets_its_domains_sharpen_each_other() {
    let letters = Str::any().made_of(CharSet::of("xyz"));
    let meets_numerals = |names: &str| {
        let selection = StringSelection::product(names.split(' ')).unwrap();
        let numerals = StringSelection::product(["number"]).unwrap().reduced(&Str::numeral(false)).into_owned();
        !selection.reduced(&selection.reduced(&letters).meet(&numerals)).is_none()
    };
    assert!(meets_numerals("class number"));
    assert!(!meets_numerals("class number reduced"));
}

#[test]
fn each_domain_rules_out_what_the_constants_alone_do_not() {
    let (all, any) = (preset("all"), Str::any());
    let few = |texts: [&str; 2]| Str::one_of(texts.map(Atom::new));
    let cases = [
        ("set:2", few(["a", "b"]), "c"),
        ("inclusion", any.concat(&Str::of(":"), all), "length"),
        ("affixes", Str::of("user:").concat(&any, all), ":user"),
        ("hash", few(["a", "b"]), "c"),
        ("unsigned", few(["0", "1"]), "-1"),
        ("number", few(["0", "-1"]), "a"),
        ("special", few(["a", "b"]), "length"),
        ("excluded", any.without(Atom::new("a")), "a"),
        ("class", any.made_of(CharSet::DIGITS), "a"),
    ];
    for (domain, string, outsider) in cases {
        let covers = |name| StringSelection::product([name]).unwrap().reduced(&string).may_be(Atom::new(outsider));
        assert!(covers("constant") && !covers(domain), "{domain}");
    }
}

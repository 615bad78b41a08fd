//! Folds a literal into a bounded number of parts.
//!
//! A container shares its budget among its children, so that the small ones beside a large table stay exact. If they
//! are too many for that they are merged, and then so are their own children, key by key.

use rustc_hash::FxHashMap;

use super::{Entry, Literal, MAX_EXACT_VALUES};
use crate::{ArrayData, Atom, Constant, Data, Field, ObjectData, Texts};

/// About the number of parts that a large literal is folded into.
const BUDGET: usize = 2048;
/// Children that would each get less are better merged.
const MIN_SHARE: usize = 8;
/// The interpreter does not tell the items of a longer array apart.
const MAX_ITEMS: usize = 512;
/// No string domain lists more.
const MAX_CONSTANTS: usize = 64;
const MAX_AFFIX_LENGTH: usize = 64;
const NOTABLE_TEXTS: [&str; 4] = ["", "__proto__", "constructor", "prototype"];
/// These stay listed in any object, since an unlisted key hides no inherited method and is no export.
const NOTABLE_KEYS: &str = "__proto__ constructor prototype default __esModule toString toLocaleString valueOf \
    hasOwnProperty isPrototypeOf propertyIsEnumerable __defineGetter__ __defineSetter__ __lookupGetter__ __lookupSetter__";

/// The values that one [`Data`] is to cover.
type Group<'l> = Vec<&'l Literal<'l>>;

impl Literal<'_> {
    pub fn folded(&self) -> Data {
        fold(&[self], if self.size() > MAX_EXACT_VALUES { BUDGET } else { usize::MAX })
    }
}

fn fold(group: &[&Literal<'_>], budget: usize) -> Data {
    let (mut fixed, mut numbers, mut texts) = ([None; 3], Vec::new(), Vec::new());
    let (mut arrays, mut objects) = (Vec::new(), Vec::new());
    for literal in group {
        match literal {
            Literal::Null => fixed[2] = Some(Constant::Null),
            Literal::Bool(truth) => fixed[usize::from(*truth)] = Some(Constant::Bool(*truth)),
            Literal::Number(number) => numbers.push(*number),
            Literal::String(text) => texts.push(&**text),
            Literal::Array(items, _) => arrays.push(&**items),
            Literal::Object(entries, _) => objects.push(&**entries),
        }
    }
    let mut choices: Vec<_> = fixed.into_iter().flatten().map(Data::Constant).collect();
    choices.extend(fold_numbers(&numbers));
    choices.extend(fold_texts(&texts));
    let container_kinds = usize::from(!arrays.is_empty()) + usize::from(!objects.is_empty());
    if container_kinds > 0 && budget == 0 {
        choices.push(Data::Containers);
    } else {
        choices.extend((!arrays.is_empty()).then(|| fold_arrays(&arrays, (budget - 1) / container_kinds)));
        choices.extend((!objects.is_empty()).then(|| fold_objects(&objects, (budget - 1) / container_kinds)));
    }
    one_of(choices)
}

fn one_of(choices: Vec<Data>) -> Data {
    <[Data; 1]>::try_from(choices).map_or_else(|choices| Data::OneOf(choices.into()), |[only]| only)
}

fn fold_numbers(numbers: &[f64]) -> Option<Data> {
    let first = *numbers.first()?;
    Some(if numbers.iter().all(|number| number.to_bits() == first.to_bits()) {
        Data::Constant(Constant::Number(first))
    } else if numbers.iter().all(|number| number.is_sign_positive() && number.fract() == 0.0) {
        Data::Naturals
    } else {
        Data::Numbers
    })
}

fn fold_texts(texts: &[&str]) -> Vec<Data> {
    let mut distinct = Vec::new();
    for text in texts {
        if !distinct.contains(text) {
            distinct.push(*text);
        }
        if distinct.len() > MAX_CONSTANTS {
            return vec![Data::Texts(Box::new(outline(texts)))];
        }
    }
    distinct.into_iter().map(|text| Data::Constant(Constant::String(Atom::new(text)))).collect()
}

fn shared_length(pairs: impl Iterator<Item = (char, char)>) -> usize {
    pairs.take(MAX_AFFIX_LENGTH).take_while(|(a, b)| a == b).map(|(char, _)| char.len_utf8()).sum()
}

fn outline(texts: &[&str]) -> Texts {
    const DEL: u8 = 127;
    let (mut prefix, mut suffix, mut occurs) = (texts[0], texts[0], [false; DEL as usize + 1]);
    for text in texts {
        prefix = &prefix[..shared_length(prefix.chars().zip(text.chars()))];
        suffix = &suffix[suffix.len() - shared_length(suffix.chars().rev().zip(text.chars().rev()))..];
        text.bytes().for_each(|byte| occurs[usize::from(byte.min(DEL))] = true);
    }
    let alphabet = (0..=DEL).filter(|&byte| occurs[usize::from(byte)]).map(char::from).collect();
    let excluded = NOTABLE_TEXTS.into_iter().filter(|text| !texts.contains(text)).map(Atom::new).collect();
    Texts { prefix: prefix.into(), suffix: suffix.into(), alphabet, excluded }
}

/// The most parts that the group can be folded into, with its primitives counted as one.
fn demand(group: &[&Literal<'_>]) -> usize {
    let is_container = |literal: &&&Literal<'_>| matches!(literal, Literal::Array(..) | Literal::Object(..));
    let containers: usize = group.iter().filter(is_container).map(|literal| literal.size()).sum();
    containers + usize::from(!group.iter().all(|literal| is_container(&literal)))
}

/// What each group may take, given that the modest ones leave their surplus to the others. `None` if it is too little.
fn share(demands: impl Iterator<Item = usize>, mut budget: usize) -> Option<usize> {
    let mut demands: Vec<_> = demands.collect();
    demands.sort_unstable();
    for (served, &demand) in demands.iter().enumerate() {
        let share = budget / (demands.len() - served);
        if demand > share {
            return (share >= MIN_SHARE).then_some(share);
        }
        budget -= demand;
    }
    Some(usize::MAX)
}

fn fold_arrays(arrays: &[&[Literal<'_>]], budget: usize) -> Data {
    let (length, is_merged) = (arrays[0].len(), arrays.len() > 1);
    if length <= MAX_ITEMS && arrays.iter().all(|items| items.len() == length) {
        let columns: Vec<Group<'_>> =
            (0..length).map(|index| arrays.iter().map(|items| &items[index]).collect()).collect();
        if let Some(share) = share(columns.iter().map(|column| demand(column)), budget) {
            let items = columns.iter().map(|column| fold(column, share)).collect();
            return Data::Array(Box::new(ArrayData { is_merged, items, rest: None }));
        }
    }
    let all: Group<'_> = arrays.iter().copied().flatten().collect();
    Data::Array(Box::new(ArrayData { is_merged, items: Box::default(), rest: Some(fold(&all, budget)) }))
}

/// The values that several objects have under one key.
struct Column<'l> {
    key: &'l str,
    values: Group<'l>,
    /// The place of the last object that had the key.
    last_holder: usize,
}

/// In the order in which the keys first occur. Tells also whether each object keeps to that order.
fn columns_of<'l>(objects: &[&'l [Entry<'l>]]) -> (Vec<Column<'l>>, bool) {
    let (mut columns, mut places, mut is_ordered) = (Vec::<Column<'l>>::new(), FxHashMap::default(), true);
    for (holder, entries) in objects.iter().enumerate() {
        let mut previous = 0;
        for (key, value) in *entries {
            let place = *places.entry(&**key).or_insert(columns.len());
            match columns.get_mut(place) {
                // A key that is repeated keeps its place, and takes the later value.
                Some(column) if column.last_holder == holder => {
                    column.values.pop();
                    column.values.push(value);
                    continue;
                }
                Some(column) => {
                    column.values.push(value);
                    column.last_holder = holder;
                }
                None => columns.push(Column { key, values: vec![value], last_holder: holder }),
            }
            is_ordered &= std::mem::replace(&mut previous, place) <= place;
        }
    }
    (columns, is_ordered)
}

fn fold_objects<'l>(objects: &[&'l [Entry<'l>]], budget: usize) -> Data {
    let ((columns, is_ordered), is_merged) = (columns_of(objects), objects.len() > 1);
    let field = |column: &Column<'_>, budget| Field {
        key: Atom::new(column.key),
        value: fold(&column.values, budget),
        is_certain: is_ordered && column.values.len() == objects.len(),
    };
    if let Some(share) = share(columns.iter().map(|column| demand(&column.values)), budget) {
        let fields = columns.iter().map(|column| field(column, share)).collect();
        return Data::Object(Box::new(ObjectData { is_merged, fields, others: None }));
    }
    let notable: Vec<_> = NOTABLE_KEYS.split(' ').collect();
    let (listed, unlisted): (Vec<_>, Vec<_>) = columns.iter().partition(|column| notable.contains(&column.key));
    let share = budget / (listed.len() + 1);
    let keys: Vec<_> = unlisted.iter().map(|column| column.key).collect();
    let values: Group<'_> = unlisted.iter().flat_map(|column| &column.values).copied().collect();
    let others = (!keys.is_empty()).then(|| (one_of(fold_texts(&keys)), fold(&values, share)));
    let fields = listed.into_iter().map(|column| field(column, share)).collect();
    Data::Object(Box::new(ObjectData { is_merged, fields, others }))
}

//! A persistent map from small numbers. Two versions are compared without entering what they share.

use std::rc::Rc;

const BITS: u32 = 3;
const WIDTH: usize = 1 << BITS;

enum Node<T> {
    Branch([Option<Rc<Node<T>>>; WIDTH]),
    Leaf([Option<Rc<T>>; WIDTH]),
}

impl<T> Clone for Node<T> {
    fn clone(&self) -> Self {
        match self {
            Self::Branch(children) => Self::Branch(children.clone()),
            Self::Leaf(items) => Self::Leaf(items.clone()),
        }
    }
}

type Link<T> = Option<Rc<Node<T>>>;

/// How two items under one key become one.
pub(crate) trait Merge<T> {
    /// Tells whether `ours` changed.
    fn in_place(&mut self, ours: &mut T, theirs: &T) -> bool;
    /// For an item that other versions share. Gives nothing if it can stay.
    fn copied(&mut self, ours: &T, theirs: &T) -> Option<T>;
}

pub(crate) struct Trie<T> {
    root: Link<T>,
    /// How far a key is shifted to index the root.
    shift: u32,
}

impl<T> Default for Trie<T> {
    fn default() -> Self {
        Self { root: None, shift: 0 }
    }
}

impl<T> Clone for Trie<T> {
    fn clone(&self) -> Self {
        Self { root: self.root.clone(), shift: self.shift }
    }
}

fn digit(key: u32, shift: u32) -> usize {
    (key >> shift) as usize % WIDTH
}

fn same<T>(a: Option<&Rc<T>>, b: Option<&Rc<T>>) -> bool {
    a.map(Rc::as_ptr) == b.map(Rc::as_ptr)
}

impl<T> Trie<T> {
    fn has_room_for(&self, key: u32) -> bool {
        key >> self.shift < WIDTH as u32
    }

    fn grow(&mut self) {
        self.shift += BITS;
        if let Some(root) = self.root.take() {
            let mut children = [const { None }; WIDTH];
            children[0] = Some(root);
            self.root = Some(Rc::new(Node::Branch(children)));
        }
    }

    fn grown_to(&self, shift: u32) -> Self {
        let mut grown = self.clone();
        while grown.shift < shift {
            grown.grow();
        }
        grown
    }

    /// Whether the two are the very same version.
    pub fn is(&self, other: &Self) -> bool {
        same(self.root.as_ref(), other.root.as_ref())
    }

    #[inline]
    pub fn get(&self, key: u32) -> Option<&Rc<T>> {
        let (mut node, mut shift) = (self.root.as_deref().filter(|_| self.has_room_for(key))?, self.shift);
        loop {
            match node {
                Node::Branch(children) => node = children[digit(key, shift)].as_deref()?,
                Node::Leaf(items) => return items[digit(key, 0)].as_ref(),
            }
            shift -= BITS;
        }
    }

    pub fn entry(&mut self, key: u32) -> &mut Option<Rc<T>> {
        while !self.has_room_for(key) {
            self.grow();
        }
        let (mut link, mut shift) = (&mut self.root, self.shift);
        loop {
            let empty =
                || if shift == 0 { Node::Leaf([const { None }; WIDTH]) } else { Node::Branch([const { None }; WIDTH]) };
            match Rc::make_mut(link.get_or_insert_with(|| Rc::new(empty()))) {
                Node::Branch(children) => link = &mut children[digit(key, shift)],
                Node::Leaf(items) => return &mut items[digit(key, 0)],
            }
            shift -= BITS;
        }
    }

    /// Removes every key from `from` on.
    pub fn truncate(&mut self, from: u32) {
        if self.has_room_for(from) {
            truncate(&mut self.root, self.shift, from);
        }
    }

    /// Visits, in ascending order, the keys below `limit` whose items are not the very same in both.
    pub fn differences(&self, other: &Self, limit: u32, visit: &mut impl FnMut(u32)) {
        if self.is(other) {
            return;
        }
        let (ours, theirs) = (self.grown_to(other.shift), other.grown_to(self.shift));
        differences(ours.root.as_ref(), theirs.root.as_ref(), (0, ours.shift), limit, visit);
    }

    /// Adopts what only `other` has, and merges the items that both have. Tells whether anything changed.
    pub fn merge(&mut self, other: &Self, merge: &mut impl Merge<T>) -> bool {
        if self.is(other) {
            return false;
        }
        while self.shift < other.shift {
            self.grow();
        }
        merge_into(&mut self.root, other.grown_to(self.shift).root.as_ref(), merge)
    }
}

impl<T> Node<T> {
    fn children(node: Option<&Rc<Self>>) -> &[Link<T>; WIDTH] {
        if let Some(Self::Branch(children)) = node.map(Rc::as_ref) {
            children
        } else {
            &const { [const { None }; WIDTH] }
        }
    }

    fn items(node: Option<&Rc<Self>>) -> &[Option<Rc<T>>; WIDTH] {
        if let Some(Self::Leaf(items)) = node.map(Rc::as_ref) { items } else { &const { [const { None }; WIDTH] } }
    }
}

/// Leaves no empty node behind, since `merged` would count adopting one as a change.
fn truncate<T>(link: &mut Link<T>, shift: u32, from: u32) {
    let is_empty = match link.as_mut().map(Rc::make_mut) {
        None => return,
        Some(Node::Leaf(items)) => {
            items[digit(from, 0)..].fill(None);
            items.iter().all(Option::is_none)
        }
        Some(Node::Branch(children)) => {
            children[digit(from, shift) + 1..].fill(None);
            truncate(&mut children[digit(from, shift)], shift - BITS, from);
            children.iter().all(Option::is_none)
        }
    };
    if is_empty {
        *link = None;
    }
}

fn differences<T>(
    a: Option<&Rc<Node<T>>>,
    b: Option<&Rc<Node<T>>>,
    (first, shift): (u32, u32),
    limit: u32,
    visit: &mut impl FnMut(u32),
) {
    if same(a, b) {
        return;
    }
    let count = (limit.saturating_sub(first) as usize).div_ceil(1 << shift).min(WIDTH);
    let key = |index: usize| first + ((index as u32) << shift);
    if shift == 0 {
        let (a, b) = (Node::items(a), Node::items(b));
        (0..count).filter(|&index| !same(a[index].as_ref(), b[index].as_ref())).for_each(|index| visit(key(index)));
    } else {
        let (a, b) = (Node::children(a), Node::children(b));
        for index in (0..count).filter(|&index| !same(a[index].as_ref(), b[index].as_ref())) {
            differences(a[index].as_ref(), b[index].as_ref(), (key(index), shift - BITS), limit, visit);
        }
    }
}

/// Changes a node in place unless another version shares it. Tells whether it changed.
fn merge_into<T>(link: &mut Link<T>, theirs: Option<&Rc<Node<T>>>, merge: &mut impl Merge<T>) -> bool {
    let Some(theirs) = theirs.filter(|_| !same(link.as_ref(), theirs)) else { return false };
    let mut changed = false;
    match (link.as_mut().and_then(Rc::get_mut), &**theirs) {
        (Some(Node::Branch(ours)), Node::Branch(theirs)) => {
            for (ours, theirs) in ours.iter_mut().zip(theirs) {
                changed |= !same(ours.as_ref(), theirs.as_ref()) && merge_into(ours, theirs.as_ref(), merge);
            }
        }
        (Some(Node::Leaf(ours)), Node::Leaf(theirs)) => {
            for (ours, theirs) in ours.iter_mut().zip(theirs) {
                changed |= !same(ours.as_ref(), theirs.as_ref()) && merge_item(ours, theirs.as_ref(), merge);
            }
        }
        _ => changed = merged(link.as_ref(), Some(theirs), merge).map(|node| *link = Some(node)).is_some(),
    }
    changed
}

fn merge_item<T>(ours: &mut Option<Rc<T>>, theirs: Option<&Rc<T>>, merge: &mut impl Merge<T>) -> bool {
    match (ours.as_mut().and_then(Rc::get_mut), theirs) {
        (Some(ours), Some(theirs)) => merge.in_place(ours, theirs),
        _ => merged_item(ours.as_ref(), theirs, merge).map(|item| *ours = Some(item)).is_some(),
    }
}

/// The node that replaces `ours`, or `None` if it stays.
fn merged<T>(ours: Option<&Rc<Node<T>>>, theirs: Option<&Rc<Node<T>>>, merge: &mut impl Merge<T>) -> Link<T> {
    let theirs = theirs.filter(|_| !same(ours, theirs))?;
    let Some(ours) = ours else { return Some(Rc::clone(theirs)) };
    let node = match (&**ours, &**theirs) {
        (Node::Branch(ours), Node::Branch(theirs)) => Node::Branch(replaced(ours, theirs, |a, b| merged(a, b, merge))?),
        (Node::Leaf(ours), Node::Leaf(theirs)) => Node::Leaf(replaced(ours, theirs, |a, b| merged_item(a, b, merge))?),
        _ => unreachable!("both tries have been grown to one depth"),
    };
    Some(Rc::new(node))
}

fn merged_item<T>(ours: Option<&Rc<T>>, theirs: Option<&Rc<T>>, merge: &mut impl Merge<T>) -> Option<Rc<T>> {
    let theirs = theirs?;
    ours.map_or_else(|| Some(Rc::clone(theirs)), |ours| merge.copied(ours, theirs).map(Rc::new))
}

fn replaced<T>(
    old: &[Option<Rc<T>>; WIDTH],
    other: &[Option<Rc<T>>; WIDTH],
    mut replacement: impl FnMut(Option<&Rc<T>>, Option<&Rc<T>>) -> Option<Rc<T>>,
) -> Option<[Option<Rc<T>>; WIDTH]> {
    let mut new = None;
    for (index, (ours, theirs)) in old.iter().zip(other).enumerate() {
        if !same(ours.as_ref(), theirs.as_ref())
            && let Some(item) = replacement(ours.as_ref(), theirs.as_ref())
        {
            new.get_or_insert_with(|| old.clone())[index] = Some(item);
        }
    }
    new
}

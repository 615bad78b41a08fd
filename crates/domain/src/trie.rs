//! A persistent map from small numbers. Two versions are compared without entering what they share.

use std::rc::Rc;

const BITS: u32 = 4;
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
        let (ours, theirs) = (self.grown_to(other.shift), other.grown_to(self.shift));
        differences(ours.root.as_ref(), theirs.root.as_ref(), (0, ours.shift), limit, visit);
    }

    /// Adopts what only `other` has, and puts the result of `merge`, if any, where both have an item.
    /// Tells whether anything changed.
    pub fn merge(&mut self, other: &Self, merge: &mut impl FnMut(&T, &T) -> Option<T>) -> bool {
        if self.is(other) {
            return false;
        }
        let theirs = other.grown_to(self.shift);
        *self = self.grown_to(other.shift);
        merged(self.root.as_ref(), theirs.root.as_ref(), merge).map(|root| self.root = Some(root)).is_some()
    }
}

impl<T> Node<T> {
    fn child(&self, index: usize) -> Option<&Rc<Self>> {
        if let Self::Branch(children) = self { children[index].as_ref() } else { None }
    }

    fn item(&self, index: usize) -> Option<&Rc<T>> {
        if let Self::Leaf(items) = self { items[index].as_ref() } else { None }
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
    let keys = (0..WIDTH).map(|index| (index, first + ((index as u32) << shift)));
    for (index, key) in keys.take_while(|&(_, key)| key < limit) {
        if shift > 0 {
            let (a, b) = (a.and_then(|a| a.child(index)), b.and_then(|b| b.child(index)));
            differences(a, b, (key, shift - BITS), limit, visit);
        } else if !same(a.and_then(|a| a.item(index)), b.and_then(|b| b.item(index))) {
            visit(key);
        }
    }
}

/// The node that replaces `ours`, or `None` if it stays.
fn merged<T>(
    ours: Option<&Rc<Node<T>>>,
    theirs: Option<&Rc<Node<T>>>,
    merge: &mut impl FnMut(&T, &T) -> Option<T>,
) -> Link<T> {
    let theirs = theirs.filter(|_| !same(ours, theirs))?;
    let Some(ours) = ours else { return Some(Rc::clone(theirs)) };
    let node = match &**ours {
        Node::Branch(children) => {
            Node::Branch(replaced(children, |index| merged(children[index].as_ref(), theirs.child(index), merge))?)
        }
        Node::Leaf(items) => Node::Leaf(replaced(items, |index| match (&items[index], theirs.item(index)?) {
            (None, theirs) => Some(Rc::clone(theirs)),
            (Some(ours), theirs) if Rc::ptr_eq(ours, theirs) => None,
            (Some(ours), theirs) => merge(ours, theirs).map(Rc::new),
        })?),
    };
    Some(Rc::new(node))
}

fn replaced<T>(
    old: &[Option<Rc<T>>; WIDTH],
    mut replacement: impl FnMut(usize) -> Option<Rc<T>>,
) -> Option<[Option<Rc<T>>; WIDTH]> {
    let mut new = None;
    for index in 0..WIDTH {
        if let Some(item) = replacement(index) {
            new.get_or_insert_with(|| old.clone())[index] = Some(item);
        }
    }
    new
}

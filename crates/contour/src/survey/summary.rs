//! What one file says about the flow of values, whatever the order of execution and whichever files surround it.

use sinkline_ir::{Atom, FunctionId, Span};
use smallvec::SmallVec;

/// A value within a file: a definition of a register, or a variable that functions share.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub(crate) struct Var(pub u32);

impl Var {
    /// A constant, or a value that holds no text, such as the outcome of a comparison.
    pub const NOTHING: Self = Self(0);
    /// What the engine or the host makes.
    pub const FOREIGN: Self = Self(1);
    /// CommonJS's `module`, and the first object of its exports.
    pub const MODULE: Self = Self(2);
    pub const EXPORTS: Self = Self(3);
}

/// It depends on the text of the file alone.
#[derive(Default)]
pub struct Summary {
    /// Indexed by [`FunctionId`].
    pub(crate) functions: Vec<Body>,
    /// The function that defines each [`Var`].
    pub(crate) owners: Vec<FunctionId>,
    /// The variables that a function other than their owner assigns, each with that function, in ascending order.
    pub(crate) far_writes: Vec<(Var, FunctionId)>,
    /// The functions that look like request handlers, in ascending order.
    pub(super) usages: Vec<super::usage::Usage>,
}

impl Summary {
    /// The types that the survey may presume for its parameters, and so needs the models of.
    pub fn presumable_types(&self) -> impl Iterator<Item = Atom> {
        self.usages.iter().flat_map(|usage| usage.types()).map(|(_, name)| name)
    }
}

#[derive(Default)]
pub(crate) struct Body {
    pub closure: Var,
    pub this: Var,
    pub parameters: Vec<Var>,
    /// The array of the arguments after those, and the array of all.
    pub rest: Var,
    pub arguments: Var,
    pub result: Var,
    pub thrown: Var,
    pub facts: Vec<Fact>,
    /// Where it reads one of [`Summary::far_writes`].
    pub shared_reads: Vec<(Span, Var)>,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(crate) enum Key {
    Named(Atom),
    /// An index, or a key that is computed from this.
    Computed(Var),
}

pub(crate) enum Fact {
    /// `to` can be the same value.
    Copy {
        from: Var,
        to: Var,
    },
    /// `to` is text that is made from `from`, or from what it holds.
    Derive {
        from: Var,
        to: Var,
    },
    Object {
        to: Var,
        is_list: bool,
        at: Span,
    },
    Closure {
        function: FunctionId,
    },
    Global {
        name: Atom,
        to: Var,
        at: Span,
    },
    SetGlobal {
        name: Atom,
        value: Var,
    },
    Import {
        specifier: Atom,
        to: Var,
    },
    /// A specifier that is computed, which chooses a file.
    ImportAny {
        specifier: Var,
        to: Var,
    },
    Default {
        exports: Var,
        to: Var,
    },
    Load {
        object: Var,
        key: Key,
        to: Var,
        at: Span,
    },
    /// `is_change` tells an assignment from a part of a literal or a class.
    Store {
        object: Var,
        key: Key,
        value: Var,
        is_change: bool,
    },
    Accessor {
        object: Var,
        key: Key,
        function: Var,
        is_getter: bool,
    },
    /// `object` shows the properties of `source`, as its prototype's or as copies.
    Extend {
        object: Var,
        source: Var,
    },
    /// A function that a compiler's helper will define under this name.
    Method {
        name: Atom,
        function: Var,
    },
    /// The text starts with a relative path, and so may name one of the modules that the file names elsewhere.
    Path {
        text: Var,
        start: Atom,
    },
    /// The key picks a function to call.
    Dispatch {
        key: Var,
    },
    Call(Box<CallFact>),
    /// `names` are those of the props that are no constants, unless some are spread.
    Element {
        tag: Var,
        props: Var,
        names: Option<Box<[Atom]>>,
    },
    Decorate(Box<Decoration>),
}

pub(crate) struct CallFact {
    pub callee: Callee,
    pub this: Var,
    pub arguments: SmallVec<[Var; 4]>,
    /// A list of those that follow.
    pub spread: Var,
    /// The first two arguments, where they are literal strings.
    pub literals: [Option<Atom>; 2],
    pub result: Var,
    /// Gets what the call throws.
    pub raises: Var,
    /// Whether a branch depends on the result.
    pub is_tested: bool,
    pub at: Span,
}

#[derive(Clone, Copy)]
pub(crate) enum Callee {
    Function(Var),
    Method(Key),
    Constructor { class: Var, new_target: Var },
}

pub(crate) struct Decoration {
    pub decorator: Var,
    pub target: Var,
    /// `None` for the class itself.
    pub member: Option<Atom>,
    pub parameter: Option<u32>,
    /// For a class: those that its constructor's parameters are declared with.
    pub parameter_types: Vec<Var>,
}

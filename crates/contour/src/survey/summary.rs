//! What one file says about the flow of values, whatever the order of execution and whichever files surround it.

use serde::{Deserialize, Serialize};
use sinkline_ir::{Atom, Function, FunctionId, FunctionKind, Span};
use smallvec::SmallVec;

/// A value within a file: a definition of a register, or a variable that functions share.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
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

/// It depends on the text of the file alone. The survey reads all but the spans, so an edit that moves or repeats
/// code, or changes a constant or a condition, does not change what the survey finds.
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
    pub(crate) is_esm: bool,
    /// Of the fields above.
    pub(crate) digest: u128,
    /// Where each function defines a value or reads a variable, in ascending order.
    pub(crate) spans: Vec<Box<[(Var, Span)]>>,
}

impl Summary {
    pub(crate) fn spans_of(&self, function: FunctionId, var: Var) -> impl Iterator<Item = Span> {
        let spans = &self.spans[function.0 as usize];
        let from_first = spans[spans.partition_point(|&(it, _)| it < var)..].iter();
        from_first.take_while(move |&&(it, _)| it == var).map(|&(_, span)| span)
    }

    /// The types that the survey may presume for its parameters, and so needs the models of.
    pub fn presumable_types(&self) -> impl Iterator<Item = Atom> {
        self.usages.iter().flat_map(|usage| usage.types()).map(|(_, name)| name)
    }
}

#[derive(Default, Hash)]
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
    /// Those of [`Summary::far_writes`] that it reads.
    pub shared_reads: Vec<Var>,
    pub header: Header,
}

/// What a function's declaration says.
#[derive(Default, Hash)]
pub(crate) struct Header {
    pub parent: Option<FunctionId>,
    pub directive: Option<Atom>,
    /// The parameters whose declared types are imported, by their places.
    pub imported_types: Vec<(usize, Atom)>,
    pub is_initialiser: bool,
    /// A class, or a function that is written like one.
    pub is_constructor: bool,
    pub is_generator: bool,
    pub is_small: bool,
}

impl Header {
    pub fn of(code: &Function) -> Self {
        let is_capitalised = code.name.is_some_and(|name| name.as_str().starts_with(char::is_uppercase));
        Self {
            parent: code.parent,
            directive: code.directive,
            imported_types: (0..)
                .zip(&code.params)
                .filter_map(|(place, it)| Some((place, it.imported_type?)))
                .collect(),
            is_initialiser: code.kind == FunctionKind::Initialiser,
            is_constructor: code.is_class() || (code.is_constructible() && code.uses_this && is_capitalised),
            is_generator: code.is_generator,
            is_small: code.is_small(),
        }
    }
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Key {
    Named(Atom),
    /// An index, or a key that is computed from this.
    Computed(Var),
}

#[derive(Hash)]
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
    },
    Closure {
        function: FunctionId,
    },
    Global {
        name: Atom,
        to: Var,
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

#[derive(Hash)]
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
    /// Whether the program spells it out.
    pub is_written: bool,
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Callee {
    Function(Var),
    Method(Key),
    Constructor { class: Var, new_target: Var },
}

#[derive(Hash)]
pub(crate) struct Decoration {
    pub decorator: Var,
    pub target: Var,
    /// `None` for the class itself.
    pub member: Option<Atom>,
    pub parameter: Option<u32>,
    /// For a class: those that its constructor's parameters are declared with.
    pub parameter_types: Vec<Var>,
}

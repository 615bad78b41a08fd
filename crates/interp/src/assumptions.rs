//! Every deliberate unsoundness. Each place that relies on one names it through [`assume`],
//! and `docs/limits.md` explains each to users.

#[derive(Clone, Copy)]
pub(crate) enum Assumption {
    /// A write under a key of which nothing is known neither replaces nor hides a method.
    UnknownKeysSpareMethods,
    /// A read under an unknown key does not give a built-in method.
    UnknownKeysReadNoBuiltIns,
    /// An unknown key that is written to on an array is an index.
    UnknownKeysOfArraysAreIndices,
    /// A write to an opaque object is seen only through opaque objects, and only under a known key.
    OpaqueObjectsAreApart,
    /// An unknown function changes nothing that it is given, beyond adding to its first argument.
    UnknownFunctionsOnlyCallBack,
    /// A property of untrusted data keeps the value that a guard saw until the program writes to it.
    InputDoesNotChangeByItself,
    /// Untrusted data with the class tag of a primitive is that primitive, and not its wrapper.
    InputIsNotBoxed,
    /// A method of an opaque value that has the name of a built-in one is that built-in.
    MethodsAreWhatTheirNamesSay,
    /// A loop over indices that rules out the prototype keys covers the whole array.
    IndexLoopsCheckEveryKey,
    /// A write that pollutes a prototype is reported, but has no effect on the rest of the analysis.
    PollutionHasNoEffect,
    /// A library's decorator leaves what it decorates as it is.
    LibraryDecoratorsChangeNothing,
    /// Code that is evaluated from an unknown string has no effect.
    UnknownCodeHasNoEffect,
    /// Built-ins follow the specification's results, but not the order and number of its steps.
    BuiltInsAreModelledInOutline,
}

/// Always true. It marks a place, so that a search finds all that rests on an assumption.
#[inline]
pub(crate) const fn assume(_: Assumption) -> bool {
    true
}

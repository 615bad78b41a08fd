//! Every deliberate unsoundness. Each place that relies on one names it through [`assume`],
//! and `docs/soundness.md` explains each to users.

#[derive(Clone, Copy)]
pub enum Assumption {
    /// A write under a key of which nothing is known neither replaces nor hides a method.
    UnknownKeysSpareMethods,
    /// A read under an unknown key does not give a built-in method.
    UnknownKeysReadNoBuiltIns,
    /// An unknown key that is written to on an array is an index, and so is an argument of the API that one is read by.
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
    /// A property called `document` that the program did not write holds an object or nothing.
    DocumentsAreObjects,
    /// A loop over indices that rules out the prototype keys covers the whole array.
    IndexLoopsCheckEveryKey,
    /// A write that pollutes a prototype is reported, but has no effect on the rest of the analysis.
    PollutionHasNoEffect,
    /// A selected prototype is not followed through a place that merges the values of unrelated callers.
    MergedPlacesHoldNoPrototype,
    /// No input gets to a sink by way of a function that the survey has left outside the contour.
    SurveyFindsEveryFlow,
    /// Past its budget, a candidate is followed only one call deep into code that another program answers for.
    SharedCodeIsFollowedOnce,
    /// A call that can lead to many functions does not lead to a sink among them.
    CrowdsHoldNoSinks,
    /// In a scan, a built-in that uses a proxy runs none of its traps.
    BuiltInsRunNoTraps,
    /// A library's decorator leaves what it decorates as it is.
    LibraryDecoratorsChangeNothing,
    /// Code that is evaluated from an unknown string has no effect.
    UnknownCodeHasNoEffect,
    /// A callee that is analysed apart to save steps changes only what it is given, in its caller's view.
    SkippedCalleesWriteLate,
    /// Objects beyond a limit become opaque, so a method call on one no longer reaches the program's function.
    SurplusObjectsAreOpaque,
    /// When a value can be many objects, converting it runs only the methods that they have themselves.
    CrowdsRunNoInheritedConverters,
    /// Evaluated code shares only the variables that it names, and only while it runs. Its declarations stay its own.
    EvaluatedCodeKeepsToItself,
    /// The keys and items that a loop visits are those that it started with, or for an array, those at each index.
    EnumerationIsASnapshot,
    /// A generator's body runs as a whole at its call, at each `next` and in each iteration, and never only up to a `yield`.
    GeneratorsRunAsAWhole,
    /// Built-ins follow the specification's results, but not the order and number of its steps.
    BuiltInsAreModelledInOutline,
    /// An accessor that is defined under an unknown key is not run by a write.
    UnknownKeysDefineNoSetters,
    /// Each evaluation of a tagged template makes a new array of strings, which is not frozen.
    TemplateObjectsAreFresh,
    /// A `using` in the head of a `for` disposes of nothing.
    LoopHeadsDisposeOfNothing,
    /// `super` in an object literal is an unknown object, and `super()` in an arrow binds `this` only there.
    SuperServesClassBodies,
    /// Top-level variables belong to their file and not to the global object, and `delete` removes no variable.
    FilesAreModules,
    /// A key is converted, and a method is looked up, once all operands have been evaluated.
    OperandsAreUsedLate,
}

/// Always true. It marks a place, so that a search finds all that rests on an assumption.
#[inline]
pub const fn assume(_: Assumption) -> bool {
    true
}

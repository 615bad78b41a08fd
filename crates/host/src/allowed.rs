//! The built-in functions that Node may run for the analysis. Whatever is not listed here is never called.
//!
//! None of these reads a clock, the locale, the time zone, the working folder or a source of randomness, apart from
//! those that the sandbox replaces.

use std::sync::LazyLock;

use rustc_hash::FxHashMap;
use serde::{Serialize, Serializer};

/// Words that say how a function may be used:
///
/// - `sampled`: it is run on sampled inputs. `only` keeps it out of shortcuts.
/// - `writes`, `writesFirst`: it changes its receiver, or its first argument.
/// - `moves`: it only stores its arguments, so those may be sealed. With `keyed`, the first may not.
/// - `passes`: it only stores what a callback returns.
/// - `compares`, `deeply`, `described`: it looks at what its inputs hold without converting that, at the first level,
///   at several, or in the property descriptors among its arguments.
/// - `sized`: it allocates as much as a number tells it to.
/// - `inner`: only another built-in may call it, since the iterator that it gives could not be handed back.
/// - `error`: its result has a stack trace.
#[derive(Clone, Copy)]
pub struct Uses(&'static str);

impl Uses {
    pub fn has(self, word: &str) -> bool {
        self.0.split(' ').any(|own| own == word)
    }
}

impl Serialize for Uses {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.split_whitespace().map(|word| (word, true)))
    }
}

/// A holder, some of its members, and their uses.
const ALLOWED: &[(&str, &str, &str)] = &[
    ("", "parseInt parseFloat isNaN isFinite Number String Boolean", "sampled"),
    ("", "encodeURI encodeURIComponent decodeURI decodeURIComponent escape unescape", "sampled"),
    ("", "Object RegExp Date", ""),
    ("", "Array", "sized"),
    ("", "Map Set", "compares deeply"),
    ("", "Error EvalError RangeError ReferenceError SyntaxError TypeError URIError", "error"),
    (
        "Math",
        "abs acos acosh asin asinh atan atan2 atanh cbrt ceil clz32 cos cosh exp expm1 floor fround hypot imul log \
         log10 log1p log2 max min pow round sign sin sinh sqrt tan tanh trunc",
        "sampled",
    ),
    ("Math", "random", ""),
    ("Number", "isInteger isSafeInteger isFinite isNaN parseInt parseFloat", "sampled"),
    ("Number.prototype", "toString toFixed toPrecision toExponential valueOf", "sampled"),
    ("Boolean.prototype", "toString valueOf", "sampled"),
    ("String", "fromCharCode fromCodePoint raw", "sampled"),
    (
        "String.prototype",
        "at charAt charCodeAt codePointAt concat endsWith includes indexOf isWellFormed lastIndexOf match normalize \
         replace replaceAll search slice split startsWith substr substring toLowerCase toString toUpperCase \
         toWellFormed trim trimEnd trimLeft trimRight trimStart valueOf anchor big blink bold fixed fontcolor \
         fontsize italics link small strike sub sup",
        "sampled",
    ),
    ("String.prototype", "padStart padEnd repeat", "sampled sized"),
    ("String.prototype", "@iterator", "inner"),
    ("RegExp.prototype", "exec test toString", "sampled"),
    ("RegExp.prototype", "@match @replace @search @split", ""),
    ("JSON", "parse stringify", "sampled"),
    ("Date", "UTC", "sampled"),
    ("Date", "now", ""),
    (
        "Date.prototype",
        "getTime valueOf toISOString toJSON toUTCString @toPrimitive getUTCDate getUTCDay getUTCFullYear getUTCHours \
         getUTCMilliseconds getUTCMinutes getUTCMonth getUTCSeconds",
        "",
    ),
    ("Error.prototype", "toString", ""),
    ("Function.prototype", "bind", "moves"),
    ("Function.prototype", "call apply toString", ""),
    ("Object", "is", "sampled compares"),
    (
        "Object",
        "keys values entries hasOwn getPrototypeOf getOwnPropertyNames getOwnPropertySymbols \
         getOwnPropertyDescriptor getOwnPropertyDescriptors isFrozen isSealed isExtensible",
        "",
    ),
    ("Object", "fromEntries", "compares deeply"),
    ("Object", "create", "described"),
    ("Object", "assign setPrototypeOf freeze seal preventExtensions", "writesFirst"),
    ("Object", "defineProperty defineProperties", "writesFirst described"),
    ("Object.prototype", "hasOwnProperty propertyIsEnumerable isPrototypeOf toString valueOf", ""),
    ("Reflect", "get has ownKeys getPrototypeOf getOwnPropertyDescriptor isExtensible apply construct", ""),
    ("Reflect", "deleteProperty setPrototypeOf preventExtensions", "writesFirst"),
    ("Array", "isArray", ""),
    ("Array", "of", "moves"),
    ("Array", "from", "passes"),
    ("Array.prototype", "push pop shift unshift splice", "writes moves"),
    ("Array.prototype", "reverse fill copyWithin", "sampled writes moves"),
    ("Array.prototype", "sort", "sampled writes compares"),
    ("Array.prototype", "includes indexOf lastIndexOf toSorted", "sampled compares"),
    ("Array.prototype", "at join toString toReversed with toSpliced slice", "sampled"),
    ("Array.prototype", "concat filter find findIndex findLast findLastIndex some every", ""),
    ("Array.prototype", "flat flatMap", "compares deeply"),
    ("Array.prototype", "forEach map", "passes"),
    ("Array.prototype", "reduce reduceRight", "passes moves keyed"),
    ("Array.prototype", "values", "inner"),
    ("Map.prototype", "get has delete clear forEach", ""),
    ("Map.prototype", "set", "moves keyed"),
    ("Map.prototype", "entries", "inner"),
    ("Set.prototype", "add has delete clear forEach", ""),
    ("Set.prototype", "values", "inner"),
    ("path", "basename dirname extname format isAbsolute join normalize parse", "sampled only"),
    ("url", "domainToASCII domainToUnicode format", "sampled only"),
    ("querystring", "escape unescape stringify encode", "sampled only"),
    ("util", "format isDeepStrictEqual stripVTControlCharacters toUSVString", "sampled only"),
    ("Buffer", "byteLength isBuffer isEncoding", "sampled only"),
];

/// `path` is the function's, from the global object or one of Node's modules. `@name` is a well-known symbol.
pub fn uses_of(path: &str) -> Option<Uses> {
    static BY_NAME: LazyLock<FxHashMap<(&str, &str), Uses>> = LazyLock::new(|| {
        let members = ALLOWED
            .iter()
            .flat_map(|&(holder, names, uses)| names.split(' ').map(move |name| ((holder, name), Uses(uses))));
        members.collect()
    });
    BY_NAME.get(&path.rsplit_once('.').unwrap_or(("", path))).copied()
}

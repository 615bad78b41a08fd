// What the addon and the sandbox say to each other. `crates/host/src/wire.rs` has the other side.

export type Unknown = 'string' | 'number' | 'natural' | 'anything';

export type Datum =
  | null
  | boolean
  | number
  | string
  | { undefined: 0 }
  | { number: 'NaN' | 'Infinity' | '-Infinity' | '-0' }
  | { symbol: string }
  | { object: number }
  | { sealed: number }
  | { unknown: Unknown };

/** A file and a function in it. */
export type FunctionRef = [number, number];

export interface ClosureShape {
  function: FunctionRef;
  /** Absent where the lowered code cannot tell. */
  name: string | null;
  length: number;
  isConstructible: boolean;
  isRunnable: boolean;
}

export type Kind =
  | 'plain'
  | 'array'
  | 'arguments'
  | 'cell'
  | 'error'
  | 'wrapper'
  | 'bound'
  | 'date'
  | 'map'
  | 'set'
  | 'builtIn'
  | { closure: ClosureShape }
  | { regExp: [string, string] };

export type Origin =
  | { site: [number, number | null] }
  | { instanceOf: FunctionRef }
  | { argumentsOf: FunctionRef }
  | { restOf: FunctionRef };

export interface Property {
  key: Datum;
  /** A value, or a getter and a setter. */
  holds: Datum[];
  isEnumerable: boolean;
}

/** A property that comes back: its key, what it holds, and whether it is enumerable and locked. */
export type ReturnedProperty = [Datum, Datum[], boolean, boolean];

export interface Item {
  id: number;
  kind: Kind;
  prototype: Datum[];
  properties: Property[];
  removed: Datum[];
  slots: Datum[];
  isLocked: boolean;
  /** It can have unseen properties, which either yield to inherited ones or can hide those too. */
  doubt?: 'open' | 'vague';
}

/** The fields of an `Item` in their order, with the origin in place of the doubt. Of an old object, only what changed is given. */
export type ReturnedItem = [number, Kind, Datum[], ReturnedProperty[], Datum[], Datum[], boolean, Origin | null];

/** How a function may be used, as the words of `crates/host/src/allowed.rs`. */
export type Uses = Partial<Record<'writes' | 'writesFirst' | 'moves' | 'keyed' | 'passes' | 'compares' | 'deeply' | 'described' | 'sized' | 'inner' | 'error', true>>;

export interface BuiltIn {
  id: number;
  holder: number;
  key: Datum;
  path: string;
  uses: Uses | null;
}

export interface Frame {
  /** The file's number times `SITES_PER_FILE`, plus that of the instruction. */
  site: number;
  registers: Datum[];
  /** The object under construction, if the frame belongs to a `new`. */
  instance?: Datum[];
}

export interface Shortcut {
  builtIns: BuiltIn[];
  global: number;
  items: Item[];
  firstNew: number;
  /** The object that is the first top-level variable of each file. */
  slots: [number, number][];
  function: FunctionRef;
  start: Frame;
  /** Whether a handler outside the run waits for errors. */
  isCaught: boolean;
  maxSteps: number;
}

export type Seen = Datum | { made: [Origin, 'plain' | 'array'] } | { closure: FunctionRef };

export interface Suspension {
  steps: number;
  /** The outermost first. */
  frames: Frame[];
  items: ReturnedItem[];
  reached: FunctionRef[];
  calls: [number, FunctionRef | number][];
  blocks: number[];
  probes: [number, Seen[]][];
}

export type Outcome = { suspended: Suspension } | { needs: number } | { stopAt: number } | { declined: string };

/** An input or a result of a sampled call. */
export type Sample =
  | Datum
  | { array: [Sample[], [string, Sample][]] }
  | { fields: [string, Sample][] }
  | { regExp: [string, string] }
  | { input: number };

export interface Batch {
  /** From the global object, or from a module of Node. */
  path: string;
  /** The receiver and the arguments of each call. */
  calls: Sample[][];
}

export type SampleOutcome = { returned: [Sample, [number, Sample][]] } | 'threw';

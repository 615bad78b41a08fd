// Where a run is, and how it is stopped.
import type { Origin } from '../wire.js';
import type { Code } from './closures.js';

export const SITES_PER_FILE = 2 ** 26;
/** More calls in progress than these are not handed back. The run stops before the one that is too deep. */
const MAX_RESUMED_FRAMES = 48;

export interface Activation {
  code: Code;
  parent: Activation | undefined;
  /** Whether its result goes straight to the parent's instruction, with no built-in or conversion in between. */
  isDirect: boolean;
  self: unknown;
  callee: unknown;
  newTarget: unknown;
  /** The current instruction, and the step at which that began. */
  at: number;
  step: number;
  /** The last step in which a built-in may have changed something. */
  changedAt: number;
  /** Given to start in the middle, and filled in when the run stops. */
  registers: unknown[] | undefined;
  child: Activation | undefined;
}

export const progress = {
  steps: 0,
  limit: 0,
  /** Where an earlier run found that this one has to stop. */
  stopBefore: 0,
  top: undefined as Activation | undefined,
  isStopped: false,
  /** The step to stop before in another run, if this one has gone too far to be resumed. */
  stopAt: 0,
  /** The same for an exception that is on its way out. */
  thrownAt: 0,
  neededFile: undefined as number | undefined,
};

/** The latest step at which the state could be resumed, given the calls that are in progress. */
export function lastCleanStep(): { step: number; isNow: boolean } {
  const frames: Activation[] = [];
  for (let frame = progress.top; frame !== undefined; frame = frame.parent) frames.unshift(frame);
  const hidden = frames.findIndex((frame, depth) => depth > 0 && (!frame.isDirect || depth >= MAX_RESUMED_FRAMES));
  const { step, changedAt } = frames.at(hidden < 0 ? -1 : hidden - 1)!;
  return { step, isNow: hidden < 0 && step === progress.steps && changedAt !== step };
}

/** Unwinds every frame. The generated code lets no handler of the program see it. */
export function stop(): never {
  if (!progress.isStopped) {
    const { step, isNow } = lastCleanStep();
    Object.assign(progress, { isStopped: true, stopAt: isNow ? 0 : step });
  }
  throw null;
}

export function tick(frame: Activation, at: number): void {
  frame.at = at;
  frame.step = ++progress.steps;
  if (progress.steps >= progress.limit || progress.steps === progress.stopBefore) stop();
}

/** Brings the limit nearer for work that is not counted in steps. */
export function charge(work: number): void {
  progress.limit -= work >> 3;
}

export function beginChange(): void {
  progress.top!.changedAt = progress.top!.step;
}

export const siteOf = ({ code, at }: Activation): number => code.file * SITES_PER_FILE + at;

export function originHere(): Origin {
  const frame = progress.top!;
  return { site: [siteOf(frame), frame.code.isFactory && frame.parent !== undefined ? siteOf(frame.parent) : null] };
}

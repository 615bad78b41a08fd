// One run of a shortcut, from the request to the reply.
import type { Frame, Outcome, Shortcut, Suspension } from '../wire.js';
import { type Code, codeOf, codes, edges } from './closures.js';
import { decode, decodeItems } from './decode.js';
import { Unreturnable, encode, encodeItems, startNumbering } from './encode.js';
import { installGuards } from './guards.js';
import { byId } from './objects.js';
import { blocks, firstSlots, handlers, operations, probes } from './operations.js';
import { type Activation, SITES_PER_FILE, progress, siteOf } from './progress.js';
import { type Realm, enterRealm, realm } from './realm.js';

/** It makes some of a file's functions. */
type Part = (given: typeof operations) => Omit<Code, 'file' | 'id'>[];

function suspension(root: Activation, firstNew: number): Suspension {
  startNumbering(firstNew);
  const frames: Frame[] = [];
  for (let frame: Activation | undefined = root; frame !== undefined; frame = frame.child) {
    const { registers = [], newTarget, self } = frame;
    const instance = frame === root || newTarget === undefined ? [] : [encode(self)];
    frames.push({ site: siteOf(frame), registers: Array.from({ length: registers.length }, (_, index) => encode(registers[index])), instance });
  }
  return {
    steps: progress.steps,
    frames,
    items: encodeItems(),
    reached: [...codes.values()].flat().filter(({ isReached }) => isReached).map(({ file, id }) => [file, id]),
    calls: [...edges].flatMap(([site, callees]) => [...callees].map((callee): Suspension['calls'][0] => [site, typeof callee === 'number' ? callee : [callee.file, callee.id]])),
    blocks: [...blocks],
    probes: [...probes].map(([site, values]) => [site, [...values.values()]]),
  };
}

function execute(request: Shortcut): Outcome {
  const { site, registers } = request.start;
  const root: Activation = {
    code: codeOf(request.function),
    parent: undefined,
    isDirect: true,
    self: undefined,
    callee: undefined,
    newTarget: undefined,
    at: site % SITES_PER_FILE,
    step: 0,
    changedAt: -1,
    registers: registers.map(decode),
    child: undefined,
  };
  progress.top = root;
  try {
    root.code.run(root, [], []);
  } catch {
    // Even the return of the outermost frame is left to the abstract interpreter, so every run ends here.
  }
  if (progress.neededFile !== undefined) return { needs: progress.neededFile };
  const stopAt = progress.isStopped ? progress.stopAt : progress.thrownAt;
  return stopAt > 0 ? { stopAt } : { suspended: suspension(root, request.firstNew) };
}

export function run(program: Realm, generated: Record<string, ArrayLike<Part>>, json: string, stopBefore: number): string {
  try {
    const request = JSON.parse(json) as Shortcut;
    enterRealm(program);
    for (const [file, parts] of Object.entries(generated)) {
      const functions = Array.from(parts).flatMap((make) => make(operations));
      codes.set(Number(file), functions.map((code, id) => Object.assign(code, { file: Number(file), id })));
    }
    for (const [file, first] of request.slots) firstSlots.set(file, first);
    installGuards(request.builtIns, request.global);
    decodeItems(request.items);
    realm.global = byId.get(request.global) as typeof realm.global;
    Object.assign(progress, { limit: request.maxSteps, stopBefore });
    handlers.isCaughtOutside = request.isCaught;
    return JSON.stringify(execute(request));
  } catch (error) {
    return JSON.stringify({ declined: error instanceof Unreturnable ? error.message : 'the state could not be built' });
  }
}

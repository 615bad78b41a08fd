import path from 'node:path';

import { addonFileName } from './platform.js';

export interface Outcome {
  output: string;
  errors: number;
  warnings: number;
  incomplete: number;
}

interface Addon {
  scan(request: string, rendering: string): Outcome;
}

export function addon(): Addon {
  return require(path.join(__dirname, '..', addonFileName())) as Addon;
}

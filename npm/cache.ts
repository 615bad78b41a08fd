import fs from 'node:fs';
import path from 'node:path';

import { addonFile } from './addon.js';

/** `crates/driver/src/cache.rs` explains the fields. */
export interface Cache {
  folder: string;
  build: string;
}

export function cacheFor(cwd: string): Cache {
  const { size, mtimeMs } = fs.statSync(addonFile());
  return { folder: path.join(cwd, 'node_modules', '.cache', 'sinkline'), build: `${process.version} ${size} ${mtimeMs}` };
}

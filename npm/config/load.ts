// Reads one config file. One that is a module is run.
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { pathToFileURL } from 'node:url';

import { ConfigError, isRecord } from '../settings.js';
import { lineAt, readJsonc, readText } from '../text.js';
import { fromEslint } from './eslint.js';
import { fromOxlint } from './oxlint.js';
import type { Config } from './types.js';

/** A config that could not be run or parsed, as opposed to one that is wrong about Sinkline. */
export class UnreadableConfig extends Error {}

interface Jiti {
  createJiti(from: string): { import(file: string): Promise<unknown> };
}

/** Where Node cannot run TypeScript, the project's own jiti does, as it does for ESLint. */
async function importModule(file: string): Promise<unknown> {
  try {
    return await import(`${pathToFileURL(file).href}?mtime=${fs.statSync(file).mtimeMs}`);
  } catch (error) {
    if (!/\.[cm]?ts$/.test(file)) throw error;
    const requireThere = createRequire(file);
    try {
      requireThere.resolve('jiti');
    } catch (cause) {
      if ((error as NodeJS.ErrnoException).code !== 'ERR_UNKNOWN_FILE_EXTENSION') throw error;
      throw new Error('a TypeScript config needs Node 22.18 or later, or the package jiti', { cause });
    }
    return (requireThere('jiti') as Jiti).createJiti(file).import(file);
  }
}

async function contentOf(file: string, shownAs: string): Promise<unknown> {
  try {
    if (!/\.[cm]?[jt]s$/.test(file)) return readJsonc(file, shownAs);
    const module = await importModule(file);
    return await (isRecord(module) && 'default' in module ? module.default : module);
  } catch (cause) {
    const message = cause instanceof Error ? cause.message : String(cause);
    throw new UnreadableConfig(message.startsWith(shownAs) ? message : `${shownAs} could not be loaded: ${message}`, { cause });
  }
}

export async function loadConfig(file: string, folder: string, cwd: string): Promise<Config> {
  const shownAs = path.relative(cwd, file);
  const content = await contentOf(file, shownAs);
  const isOxlint = isRecord(content) && (/oxlint|\.jsonc?$/.test(path.basename(file)) || 'jsPlugins' in content);
  try {
    // oxlint's patterns start from the file, even when --config names it.
    return isOxlint ? fromOxlint(content, path.dirname(file)) : fromEslint(content, folder);
  } catch (cause) {
    const text = readText(file);
    const word = cause instanceof ConfigError ? cause.word.replace(/\W/g, '\\$&') : undefined;
    const offset = word === undefined ? -1 : text.search(new RegExp(`(?<![\\w-])${word}(?![\\w-])`));
    throw new Error(`${shownAs}${offset < 0 ? '' : `:${lineAt(text, offset)}`}: ${(cause as Error).message}`, { cause });
  }
}

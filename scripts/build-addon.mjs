// Builds the Rust addon and puts it where the package looks for it.
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

import { addonFileName, platformName } from '../dist/platform.js';

const root = fileURLToPath(new URL('..', import.meta.url));
// Rust links musl statically by default, and then cannot make a shared library.
if (platformName().endsWith('-musl')) process.env.RUSTFLAGS = `${process.env.RUSTFLAGS ?? ''} -C target-feature=-crt-static`;
const build = spawnSync(
  'cargo',
  ['build', '--release', '--locked', '--package', 'sinkline_napi', '--message-format', 'json-render-diagnostics'],
  { cwd: root, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'], maxBuffer: Infinity },
);
if (build.error) {
  console.error(`Building Sinkline needs Rust 1.95 or later, but cargo could not be run: ${build.error.message}`);
}
if (build.status !== 0) process.exit(1);

const messages = build.stdout.trim().split('\n').map((line) => JSON.parse(line));
const artifact = messages.findLast((message) => message.target?.kind.includes('cdylib') && message.filenames);
const library = artifact.filenames.find((file) => /\.(so|dylib|dll)$/.test(file));
// Renamed into place, because overwriting an addon crashes the processes that have it loaded.
const addon = path.join(root, addonFileName());
fs.copyFileSync(library, `${addon}.partial`);
fs.renameSync(`${addon}.partial`, addon);

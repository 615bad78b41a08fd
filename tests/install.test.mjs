import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';

import { addonFileName } from '../dist/platform.js';
import { ROOT, VULNERABLE, project, run, write } from './support/project.mjs';
import { commitAll, eslint, git, oxlint } from './support/tools.mjs';

const FOUND = ['index.js:2:26 command-injection error'];

function npm(dir, args, env) {
  const { status, stdout, stderr } = run(dir, 'npm', [...args, '--no-audit', '--no-fund', '--prefer-offline'], env);
  assert.equal(status, 0, stderr);
  return stdout;
}

function assertWorks(dir) {
  write(dir, {
    'index.js': VULNERABLE,
    'eslint.config.mjs': `import sinkline from 'sinkline';\nexport default [sinkline.configs.recommended];`,
    '.oxlintrc.json': '{ "jsPlugins": ["sinkline"], "rules": { "sinkline/command-injection": "error" } }',
  });
  assert.match(run(dir, 'npx', ['--no', 'sinkline']).stdout, /command-injection at index\.js:2:26/);
  assert.match(run(dir, 'npx', ['--no', 'sinkline', 'explain', 'code-injection']).stdout, /CWE-94/);
  assert.deepEqual(eslint(dir), FOUND);
  assert.deepEqual(oxlint(dir), FOUND);
}

const tarballsIn = (dir) => fs.readdirSync(dir).filter((name) => name.endsWith('.tgz')).map((name) => `./${name}`);

test('from a tarball, with its types', (t) => {
  const dir = project(t, {});
  npm(ROOT, ['pack', '--ignore-scripts', '--pack-destination', dir]);
  npm(dir, ['install', ...tarballsIn(dir)]);
  assertWorks(dir);

  write(dir, {
    'use.mts': `import sinkline from 'sinkline';
      import { scan, type Settings } from 'sinkline/api';
      const settings: Settings = { sinks: [{ module: 'a', kind: 'path' }] };
      // @ts-expect-error
      const wrong: Settings = { sinks: [{ kind: 'other' }] };
      export const line: number | undefined = (await scan({ settings })).findings[0]?.line;
      export const name: string = sinkline.configs.recommended.name;`,
  });
  const types = run(dir, path.join(ROOT, 'node_modules/.bin/tsc'), ['--noEmit', '--strict', '--module', 'node16', '--target', 'es2022', 'use.mts']);
  assert.equal(types.status, 0, types.stdout);

  fs.rmSync(path.join(dir, 'node_modules/sinkline', addonFileName()));
  const { status, stderr } = run(dir, 'npx', ['--no', 'sinkline']);
  assert.equal(status, 2);
  assert.match(stderr, /binary for .* is missing\. Install Rust/);
});

test('from the packages of a release', (t) => {
  const dir = project(t, {});
  assert.equal(run(dir, process.execPath, [path.join(ROOT, 'scripts/pack-release.mjs'), ROOT, dir]).status, 0);
  npm(dir, ['install', '--offline', ...tarballsIn(dir)]);
  assert.ok(!fs.existsSync(path.join(dir, 'node_modules/sinkline', addonFileName())));
  assertWorks(dir);
});

test('from a git URL', (t) => {
  const source = project(t, {});
  for (const file of git(ROOT, 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0')) {
    if (file !== '' && fs.existsSync(path.join(ROOT, file))) fs.cpSync(path.join(ROOT, file), path.join(source, file));
  }
  commitAll(source);
  const dir = project(t, {});
  // A folder that lasts, so that only the first run compiles the dependencies, and no time spent on optimising.
  const quickly = { CARGO_PROFILE_RELEASE_OPT_LEVEL: '0', CARGO_PROFILE_RELEASE_LTO: 'off', CARGO_PROFILE_RELEASE_CODEGEN_UNITS: '16' };
  npm(dir, ['install', `git+${pathToFileURL(source)}`], { CARGO_TARGET_DIR: path.join(ROOT, 'target/git-install'), ...quickly });
  assertWorks(dir);
});

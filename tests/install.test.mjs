import assert from 'node:assert/strict';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { after, test } from 'node:test';
import { pathToFileURL } from 'node:url';

import { addonFileName, platformName } from '../dist/platform.js';
import { ROOT, VULNERABLE, project, run, write } from './support/project.mjs';
import { OXLINT, TOOLS, commitAll, eslint, git, oxlint } from './support/tools.mjs';

const FOUND = ['index.js:2:26 command-injection error'];

function npm(dir, args, env) {
  const { status, stdout, stderr } = run(dir, 'npm', [...args, '--no-audit', '--no-fund', '--prefer-offline'], env);
  assert.equal(status, 0, stderr);
  return stdout;
}

const USE = {
  'index.js': VULNERABLE,
  'eslint.config.mjs': `import sinkline from 'sinkline';\nexport default [sinkline.configs.recommended];`,
  '.oxlintrc.json': '{ "jsPlugins": ["sinkline"], "rules": { "sinkline/command-injection": "error" } }',
};

function assertWorks(dir) {
  write(dir, USE);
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
  // Anyone could publish a package of this name.
  write(dir, { [`node_modules/sinkline-${platformName()}/index.js`]: 'process.exit(7);' });
  const { status, stderr } = run(dir, 'npx', ['--no', 'sinkline']);
  assert.equal(status, 2);
  assert.match(stderr, /binary for .* is missing\. Install Rust/);
});

const packRelease = (...args) => run(ROOT, process.execPath, ['scripts/pack-release.mjs', ...args]);
const manifestIn = (tarball) => JSON.parse(run(path.dirname(tarball), 'tar', ['-xzOf', path.basename(tarball), 'package/package.json']).stdout);

const releases = fs.mkdtempSync(path.join(os.tmpdir(), 'sinkline-release-'));
after(() => fs.rmSync(releases, { recursive: true }));

/** A project with this platform's tarball in it, which is packed once. */
function withRelease(t) {
  if (tarballsIn(releases).length === 0) assert.equal(packRelease(ROOT, releases).status, 0);
  const dir = project(t, USE);
  fs.copyFileSync(path.join(releases, tarballsIn(releases).find((name) => name.includes(platformName()))), path.join(dir, 'release.tgz'));
  return dir;
}

test('a release has a tarball for each platform and one for all, and none names another package', (t) => {
  const dir = project(t, { 'sinkline.linux-arm64-musl.node': '', 'sinkline.linux-x64-gnu.node': '\0GLIBC_2.4\0GLIBC_2.36\0' });
  assert.match(packRelease(dir, dir, '--glibc', '2.35').stderr, /needs glibc 2\.36/);
  const names = packRelease(dir, dir).stdout.trim().split('\n');
  assert.deepEqual(names.map((name) => name.replace(/^sinkline-[\d.]+-/, '')), ['linux-arm64-musl.tgz', 'linux-x64-gnu.tgz', 'all.tgz']);
  const manifests = names.map((name) => manifestIn(path.join(dir, name)));
  assert.deepEqual(manifests.map(({ cpu, libc }) => [cpu, libc]), [[['arm64'], ['musl']], [['x64'], ['glibc']], [undefined, undefined]]);
  assert.deepEqual(manifests.flatMap(Object.keys).filter((key) => /dependencies|scripts/i.test(key)), []);
});

test('from a release, with npm', (t) => {
  const dir = withRelease(t);
  npm(dir, ['install', '--offline', './release.tgz']);
  assertWorks(dir);
});

/** Runs a package manager without the settings of the one that runs the tests. */
function manager(dir, script, env) {
  const inherited = Object.fromEntries(Object.keys(process.env).filter((name) => /^(npm|yarn)_/i.test(name)).map((name) => [name, undefined]));
  return (...args) => run(dir, process.execPath, [path.join(TOOLS, script), ...args], { ...inherited, ...env });
}

const succeeds = ({ status, stdout, stderr }) => assert.equal(status, 0, stdout + stderr);

test('from a release, with pnpm', (t) => {
  const dir = withRelease(t);
  const pnpm = manager(dir, 'pnpm/bin/pnpm.cjs', { npm_config_store_dir: path.join(dir, 'node_modules/.store'), npm_config_update_notifier: 'false' });
  succeeds(pnpm('add', '--save-dev', '--offline', './release.tgz'));
  assert.match(pnpm('exec', 'sinkline').stdout, /command-injection at index\.js:2:26/);
  assertWorks(dir);
});

for (const linker of ['node-modules', 'pnp']) {
  test(`from a release, with Yarn and the linker ${linker}`, (t) => {
    const dir = withRelease(t);
    // An ES module config needs Yarn's loader, and oxlint does not look packages up through Yarn.
    write(dir, { 'yarn.lock': '', '.yarnrc.yml': 'pnpEnableEsmLoader: true\n', 'plugin.cjs': `module.exports = require('sinkline');` });
    if (linker === 'pnp') write(dir, { '.oxlintrc.json': USE['.oxlintrc.json'].replace('["sinkline"]', '["./plugin.cjs"]') });
    const settings = { YARN_NODE_LINKER: linker, YARN_ENABLE_NETWORK: '0', YARN_ENABLE_TELEMETRY: '0', YARN_GLOBAL_FOLDER: path.join(dir, '.yarn/global') };
    const yarn = manager(dir, '@yarnpkg/cli-dist/bin/yarn.js', settings);
    succeeds(yarn('add', '--dev', 'sinkline@file:./release.tgz'));
    assert.equal(fs.existsSync(path.join(dir, 'node_modules/sinkline')), linker !== 'pnp');
    // The sandbox's process has to start too, which it could not from inside an archive.
    write(dir, { 'long.js': `let sum = 0;\nfor (let i = 0; i < 1e5; i++) sum += i;\nrequire('http').createServer((req) => sum === 1 && eval(req.url));` });
    const { findings, incomplete, stats } = JSON.parse(yarn('sinkline', '--format', 'json', '--timing').stdout);
    assert.ok(stats.shortcutRuns > 0);
    assert.deepEqual([findings.map(({ file }) => file), incomplete], [['index.js'], []]);
    for (const linter of [path.join(TOOLS, 'eslint/bin/eslint.js'), OXLINT]) {
      const { stdout, stderr } = yarn('node', linter, '--format', 'json', 'index.js');
      assert.match(stdout, /is run by a shell/, stdout + stderr);
    }
  });
}

test('the C library is that of the running Node', { skip: process.platform !== 'linux' }, (t) => {
  const libcFor = (maps, header) => {
    t.mock.method(fs, 'readFileSync', () => maps ?? assert.fail('there is no /proc'));
    t.mock.method(process.report, 'getReport', () => ({ header }));
    const name = platformName();
    t.mock.restoreAll();
    return name.split('-').at(-1);
  };
  assert.equal(libcFor('r-xp /lib/ld-musl-x86_64.so.1\n'), 'musl');
  assert.equal(libcFor('r-xp /usr/glibc-compat/lib/libc.so.6\n'), 'gnu');
  assert.deepEqual([libcFor(undefined, {}), libcFor(undefined, { glibcVersionRuntime: '2.28' })], ['musl', 'gnu']);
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

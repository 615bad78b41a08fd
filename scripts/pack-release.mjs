// Usage: pack-release.mjs BINARIES OUT
// Packs a package for each platform that has a binary in BINARIES, and a main package that depends on them.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

const root = fileURLToPath(new URL('..', import.meta.url));
const [binaries, out] = process.argv.slice(2).map((folder) => path.resolve(folder));
const readManifest = (folder) => JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));

/** Packs `manifest` with the files that it lists, taken from `folder`. */
function pack(manifest, folder, extras = []) {
  const stage = fs.mkdtempSync(path.join(os.tmpdir(), 'sinkline-pack-'));
  for (const file of [...manifest.files, ...extras]) fs.cpSync(path.join(folder, file), path.join(stage, file), { recursive: true });
  fs.copyFileSync(path.join(root, 'LICENSE'), path.join(stage, 'LICENSE'));
  fs.writeFileSync(path.join(stage, 'package.json'), JSON.stringify(manifest, null, 2));
  execFileSync('npm', ['pack', '--silent', '--pack-destination', out], { cwd: stage, stdio: 'inherit' });
  fs.rmSync(stage, { recursive: true });
}

const { scripts: _scripts, devDependencies: _devDependencies, ...main } = readManifest(root);
const platforms = fs
  .readdirSync(path.join(root, 'npm/platforms'))
  .map((name) => ({ ...readManifest(path.join(root, 'npm/platforms', name)), version: main.version }))
  .filter((platform) => fs.existsSync(path.join(binaries, platform.main)));
if (platforms.length === 0) throw new Error(`${binaries} has no binary`);

fs.mkdirSync(out, { recursive: true });
for (const platform of platforms) pack(platform, binaries);
const optionalDependencies = Object.fromEntries(platforms.map(({ name }) => [name, main.version]));
pack({ ...main, files: main.files.filter((file) => !file.endsWith('.node')), optionalDependencies }, root, ['README.md']);

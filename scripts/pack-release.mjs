// Usage: pack-release.mjs BINARIES OUT [--glibc 2.35]
// Packs a self-contained tarball for each binary in BINARIES, and one with all of them for teams on several platforms.
// None depends on another package, so an install never asks a registry for anything.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const root = fileURLToPath(new URL('..', import.meta.url));
const { values, positionals } = parseArgs({ options: { glibc: { type: 'string' } }, allowPositionals: true });
if (positionals.length !== 2) throw new Error('Usage: pack-release.mjs BINARIES OUT [--glibc 2.35]');
const [binaries, out] = positionals.map((folder) => path.resolve(folder));
const { scripts: _scripts, devDependencies: _devDependencies, ...manifest } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
const binaryOf = (platform) => `sinkline.${platform}.node`;

/** The fields by which a package manager refuses a tarball for another platform. */
function requirementsOf(platform) {
  const [system, cpu, abi] = platform.split('-');
  return { os: [system], cpu: [cpu], ...(system === 'linux' && { libc: [abi === 'musl' ? 'musl' : 'glibc'] }) };
}

function checkGlibc(platform, oldest) {
  const versions = fs.readFileSync(path.join(binaries, binaryOf(platform)), 'latin1').matchAll(/\0GLIBC_2\.(\d+)/g);
  const needed = Math.max(0, ...Array.from(versions, ([, minor]) => Number(minor)));
  if (needed > Number(oldest.split('.')[1])) throw new Error(`${binaryOf(platform)} needs glibc 2.${needed}, which is newer than ${oldest}`);
}

function pack(label, platforms, requirements) {
  const stage = fs.mkdtempSync(path.join(os.tmpdir(), 'sinkline-pack-'));
  const common = [...manifest.files.filter((file) => !file.endsWith('.node')), 'README.md', 'LICENSE'];
  for (const file of common) fs.cpSync(path.join(root, file), path.join(stage, file), { recursive: true });
  for (const file of platforms.map(binaryOf)) fs.copyFileSync(path.join(binaries, file), path.join(stage, file));
  fs.writeFileSync(path.join(stage, 'package.json'), JSON.stringify({ ...manifest, ...requirements }, null, 2));
  const packed = execFileSync('npm', ['pack', '--silent'], { cwd: stage, encoding: 'utf8' }).trim();
  const name = `${manifest.name}-${manifest.version}-${label}.tgz`;
  fs.copyFileSync(path.join(stage, packed), path.join(out, name));
  fs.rmSync(stage, { recursive: true });
  console.log(name);
}

const platforms = fs.readdirSync(binaries).flatMap((file) => /^sinkline\.([\w-]+)\.node$/.exec(file)?.[1] ?? []);
if (platforms.length === 0) throw new Error(`${binaries} has no binary`);
if (values.glibc !== undefined) platforms.filter((platform) => platform.endsWith('-gnu')).forEach((platform) => checkGlibc(platform, values.glibc));

fs.mkdirSync(out, { recursive: true });
for (const platform of platforms) pack(platform, [platform], requirementsOf(platform));
if (platforms.length > 1) pack('all', platforms, {});

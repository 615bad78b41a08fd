// Workspaces of published packages. Their tarballs are unpacked, and nothing in them is installed or run.
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';

const OWN_CODE = ['package.json', 'lib', 'index.js', 'fastify.js'];

/** Each entry is a package, followed by the files and folders to keep of it if those are not `OWN_CODE`. */
export const POPULAR = ['axios@1.9.0', 'commander@13.1.0', 'eslint@9.27.0', 'express@5.1.0', 'fastify@5.2.1', 'koa@2.16.1', 'undici@7.10.0', 'webpack@5.99.9', 'ws@8.18.2'];
export const MORE = `mongoose@8.9.5; sequelize@6.37.5; mongodb@6.12.0; knex@3.1.0; jsdom@25.0.1; playwright-core@1.49.1; puppeteer-core@23.11.1 src;
  three@0.171.0 src examples/jsm; rxjs@7.8.1 src; graphql@16.10.0 .; core-js@3.39.0 .; date-fns@2.30.0 esm; mathjs@14.0.1 lib/esm; echarts@5.5.1;
  highlight.js@11.11.1; less@4.2.1; postcss@8.4.49; terser@5.37.0; ajv@8.17.1; yaml@2.7.0 dist; ramda@0.30.1 src; npm@10.9.2; mocha@11.0.1;
  aws-sdk@2.1692.0; firebase-admin@13.0.2; typeorm@0.3.20 .; ol@10.3.1 .; @babel/core@7.26.0; @babel/types@7.26.3; stylelint@16.12.0;
  eslint-plugin-react@7.37.3; svelte@5.16.0 src; pixi.js@8.6.6; phaser@3.87.0 src; @cesium/engine@13.1.0 Source; @mui/material@6.3.0 node;
  antd@5.22.7; effect@3.12.0 src; viem@2.22.1 _esm; ethers@6.13.5 src.ts; nodemailer@6.9.16; mysql2@3.12.0; @hapi/hapi@21.3.12; joi@17.13.3`.split(/;\s+/);

/** Makes a folder under `root` for each entry that has none yet. */
export function workspace(root, entries) {
  for (const [spec, ...kept] of entries.map((entry) => entry.split(' '))) {
    const folder = path.join(root, spec.replace(/^@|@.*/g, '').replace(/\W+/g, '-'));
    if (fs.existsSync(folder)) continue;
    const draft = fs.mkdtempSync(`${path.resolve(root)}-`);
    const [{ filename }] = JSON.parse(execFileSync('npm', ['pack', '--json', '--ignore-scripts', spec], { cwd: draft, maxBuffer: Infinity }));
    execFileSync('tar', ['--extract', '--file', filename, '--strip-components', '1'], { cwd: draft });
    fs.rmSync(path.join(draft, filename));
    for (const name of (kept.length > 0 ? ['package.json', ...kept] : OWN_CODE).filter((each) => fs.existsSync(path.join(draft, each)))) {
      fs.cpSync(path.join(draft, name), path.join(folder, name), { recursive: true });
    }
    fs.rmSync(draft, { recursive: true });
  }
  return root;
}

export const sourcesIn = (root) => fs.readdirSync(root, { recursive: true, withFileTypes: true })
  .filter((entry) => entry.isFile() && /(?<!\.d)\.[cm]?[jt]sx?$/.test(entry.name) && !entry.parentPath.includes('node_modules'))
  .map((entry) => path.join(entry.parentPath, entry.name));

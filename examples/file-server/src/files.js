import { exec } from 'node:child_process';
import { createReadStream, createWriteStream } from 'node:fs';
import path from 'node:path';
import { promisify } from 'node:util';

const ROOT = path.resolve('files');
const run = promisify(exec);

function locate(name) {
  const file = path.resolve(ROOT, name);
  if (!file.startsWith(ROOT + path.sep)) throw new Error('outside the root');
  return file;
}

export const upload = (name) => createWriteStream(locate(name));

export const download = (name) => createReadStream(path.join(ROOT, name));

export async function thumbnail(size) {
  const command = `convert logo.png -resize ${size} -`;
  return (await run(command)).stdout;
}

import { addon } from './addon.js';
export function scan(options: { cwd?: string; paths?: string[] } = {}): unknown {
  const request = { cwd: options.cwd ?? process.cwd(), paths: options.paths ?? ['.'] };
  return JSON.parse(addon().scan(JSON.stringify(request), JSON.stringify(['json', {}])).output);
}

import path from 'node:path';

const MEMORY_MB = 512;

/** How the addon starts the child process. */
export interface Launch {
  program: string;
  args: string[];
  env: Record<string, string>;
}

export function launch(): Launch {
  // The list of Node's flags is slow to build, and the flag lost its prefix in 22.13 and 23.5.
  const [major = 0, minor = 0] = process.versions.node.split('.').map(Number);
  const isStable = major > 23 || (major === 23 && minor >= 5) || (major === 22 && minor >= 13);
  const args = [
    isStable ? '--permission' : '--experimental-permission',
    `--allow-fs-read=${path.join(__dirname, '*')}`,
    `--max-old-space-size=${MEMORY_MB}`,
    '--min-semi-space-size=16',
    '--disallow-code-generation-from-strings',
    '--enable-experimental-regexp-engine-on-excessive-backtracks',
    '--no-warnings',
    path.join(__dirname, 'child.js'),
  ];
  // Without these, an editor's Electron would open a window, and Node would not start on Windows.
  const env = {
    ...(process.versions.electron === undefined ? {} : { ELECTRON_RUN_AS_NODE: '1' }),
    ...(process.platform === 'win32' ? { SystemRoot: process.env.SystemRoot ?? '' } : {}),
  };
  return { program: process.execPath, args, env };
}

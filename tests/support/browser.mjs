// A real browser, if the machine has one.
import fs from 'node:fs';
import path from 'node:path';

const NAMES = ['chromium', 'chromium-browser', 'google-chrome'];
const onPath = (process.env.PATH ?? '').split(path.delimiter).flatMap((folder) => NAMES.map((name) => path.join(folder, name)));
const executablePath = process.env.CHROME_PATH ?? onPath.find((file) => fs.existsSync(file));

/** For the option `skip` of a test. */
export const WITHOUT_BROWSER = executablePath === undefined && 'the HTML report is not tested in a browser: install Chromium, or set CHROME_PATH';

/** It can resolve no host name, so it opens only local files. */
export async function launchBrowser() {
  const { chromium } = await import('playwright-core');
  return chromium.launch({ executablePath, args: ['--disable-gpu', '--disable-quic', '--host-resolver-rules=MAP * ~NOTFOUND'] });
}

import { printable } from '../text.js';

/** Writes a message to standard error. It may quote a file's name or text, so no line of it can be a command. */
export function say(message: string): void {
  process.stderr.write(message.split('\n').map((line) => `sinkline: ${printable(line)}\n`).join(''));
}

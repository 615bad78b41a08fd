import fs from 'node:fs';

/** The C library of this very process, since a machine can have both. */
function isMusl(): boolean {
  try {
    const loaded = fs.readFileSync('/proc/self/maps', 'latin1');
    if (/\/(libc\.so\.6|libc-2\.\d+\.so)\b/.test(loaded)) return false;
    if (/\/(ld-musl-|libc\.musl-)/.test(loaded)) return true;
  } catch {
    // Node's report says so too, but takes far longer to make.
  }
  Object.assign(process.report, { excludeNetwork: true });
  return (process.report.getReport() as { header: { glibcVersionRuntime?: string } }).header.glibcVersionRuntime === undefined;
}

/** Names this machine as napi-rs does, such as `linux-x64-gnu`. */
export function platformName(): string {
  const { platform, arch } = process;
  if (platform === 'win32') return `${platform}-${arch}-msvc`;
  return platform === 'linux' ? `${platform}-${arch}-${isMusl() ? 'musl' : 'gnu'}` : `${platform}-${arch}`;
}

export function addonFileName(): string {
  return `sinkline.${platformName()}.node`;
}

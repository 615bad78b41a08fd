import { existsSync } from 'node:fs';

/** Names this machine as napi-rs does, such as `linux-x64-gnu`. */
export function platformName(): string {
  const { platform, arch } = process;
  if (platform === 'win32') return `${platform}-${arch}-msvc`;
  if (platform !== 'linux') return `${platform}-${arch}`;
  const loader = `/lib/ld-musl-${arch === 'arm64' ? 'aarch64' : 'x86_64'}.so.1`;
  return `${platform}-${arch}-${existsSync(loader) && existsSync('/etc/alpine-release') ? 'musl' : 'gnu'}`;
}

export function addonFileName(): string {
  return `sinkline.${platformName()}.node`;
}

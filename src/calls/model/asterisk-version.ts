/** 162800 for 16.28.0, and 0 for no text. It reads VERSION(), since certified builds give a wrong number. */
export function versionNumber(version: string): number {
  if (version.includes('master')) return 999_999;
  const [, major = 0, minor = 0, patch = 0] = /(\d+)(?:\.(\d+))?(?:\.(\d+))?/.exec(version) ?? [];
  return Number(major) * 10_000 + Number(minor) * 100 + Number(patch);
}

/**
 * Debian's builds after 16 record silence for a stream whose RTP sequence numbers are behind those of the stream
 * before it. The fault is in one of Debian's patches, so it is in every build made from that source.
 */
export const losesVoices = (version: string): boolean =>
  version.includes('dfsg') && versionNumber(version) >= 170_000;

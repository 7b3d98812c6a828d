export const choppedVoices = (..._: unknown[]): string[] => [];

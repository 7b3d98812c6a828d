export default {
  roots: ['<rootDir>/test'],
  transform: { '\\.ts$': ['@swc/jest', { jsc: { target: 'es2023' } }] },
  extensionsToTreatAsEsm: ['.ts'],
  moduleNameMapper: { '^(\\.{1,2}/.*)\\.js$': '$1' },
  // Calls run in real time: one file at a time, with its calls side by side.
  maxWorkers: 1,
  // A fresh process for each file. In a grown one, collecting garbage and forking stall the phones' RTP.
  workerIdleMemoryLimit: '100MB',
  maxConcurrency: 12,
  testTimeout: 90_000,
};

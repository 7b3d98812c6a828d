export default {
  // Relative addresses, so that a proxy can mount the page under any path.
  base: './',
  logLevel: 'warn',
  build: {
    outDir: '../../dist/dashboard',
    emptyOutDir: true,
    // The first versions with both light-dark() and AbortSignal.any().
    target: ['chrome123', 'firefox124', 'safari17.5'],
    // The page's content security policy allows no data: address.
    assetsInlineLimit: 0,
  },
};

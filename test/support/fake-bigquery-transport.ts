import Module from 'node:module';

// Import this first in a test that runs BigQuery's REST client inside Jest. That client's HTTP library
// loads an ES module with `import()`, which Jest cannot run, so Node itself loads the real library.
jest.doMock('teeny-request', () => Module['_load'](require.resolve('teeny-request')));

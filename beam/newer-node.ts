// The SDK's closure library calls `util.isPrimitive` as it loads, and Node 23 removed that function.
const util = process.getBuiltinModule('node:util') as { isPrimitive?: (value: unknown) => boolean };
util.isPrimitive ??= (value) => Object(value) !== value;

export {};

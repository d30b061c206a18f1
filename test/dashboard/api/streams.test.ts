import { openStore } from '../../../dashboard/store.js';
import { fillStreams } from '../../support/stream-chat.js';
import { workspace } from '../../support/workspace.js';
import { streamViewsContract } from './streams-contract.js';

const space = workspace();
let store;

beforeAll(async () => {
  await fillStreams(space);
  store = await openStore({ db: space.db });
});
afterAll(() => store.close());

streamViewsContract(() => store);
